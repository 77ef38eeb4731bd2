/* fpm: the fast propagation method for wave systems in 2D and 3D, as a PETSc plugin. docs/options.md is the reference.

   A program that loads the library with -dll_append needs nothing from this header.
   Setters are logically collective, do nothing to a PC of another type, and take effect at the next solve. */
#ifndef FPM_H
#define FPM_H

#include <petscksp.h>

#ifdef __cplusplus
#define FPM_EXTERN extern "C" __attribute__((visibility("default")))
#else
#define FPM_EXTERN extern
#endif

#define PCFPM "fpm"
#define KSPFPM "fpm"
#define MATSOLVERFPM "fpm"
#define PCSWEEP "sweep"

typedef enum { PC_FPM_MERGE_AUTO, PC_FPM_MERGE_MAPS, PC_FPM_MERGE_FRONTS } PCFPMMerge;
typedef enum { PC_FPM_PARTITION_AUTO, PC_FPM_PARTITION_GRID, PC_FPM_PARTITION_GRAPH } PCFPMPartition;
typedef enum { PC_FPM_LEAF_AUTO, PC_FPM_LEAF_NATIVE, PC_FPM_LEAF_KSP } PCFPMLeafSolver;
typedef enum { PC_FPM_PRECISION_SINGLE, PC_FPM_PRECISION_DOUBLE } PCFPMPrecision;
typedef enum { PC_FPM_TRANSMISSION_IMPEDANCE, PC_FPM_TRANSMISSION_PML } PCFPMTransmission;
typedef enum { PC_FPM_EXCHANGE_DIRECT, PC_FPM_EXCHANGE_SERIES } PCFPMExchange;
typedef enum { PC_SWEEP_AXIS_AUTO, PC_SWEEP_AXIS_X, PC_SWEEP_AXIS_Y } PCSweepAxis;

/* Registers the types above, and reads -fpm_replace. Call it after PetscInitialize(); further calls do nothing. */
FPM_EXTERN PetscErrorCode FPMInitializePackage(void);

/* The grid, where it can be neither taken from a DM nor inferred: nodes along the fastest axis and along the other,
   or the DMDA that numbered the rows. Each setter undoes the other; (0, 0) and NULL undo both. */
FPM_EXTERN PetscErrorCode PCFPMSetGrid(PC pc, PetscInt nx, PetscInt ny);
FPM_EXTERN PetscErrorCode PCFPMSetDMDA(PC pc, DM dmda);
/* The grid in use after set-up; before it, or if none is, what PCFPMSetGrid() was given. */
FPM_EXTERN PetscErrorCode PCFPMGetGrid(PC pc, PetscInt* nx, PetscInt* ny);

/* How blocks are merged: by trace maps, which suit 2D, or by fronts, which suit 3D. By default the matrix decides. */
FPM_EXTERN PetscErrorCode PCFPMSetMerge(PC pc, PCFPMMerge merge);
FPM_EXTERN PetscErrorCode PCFPMGetMerge(PC pc, PCFPMMerge* merge);

/* The threads of each rank, from the next set-up on, or PETSC_DECIDE. They change no bit of a result. */
FPM_EXTERN PetscErrorCode PCFPMSetThreads(PC pc, PetscInt threads);
FPM_EXTERN PetscErrorCode PCFPMGetThreads(PC pc, PetscInt* threads);

/* Collective. The most bytes that this rank is expected to need for a set-up and a solve, beside the matrix. It
   analyzes the PC's matrix and does not factor it. */
FPM_EXTERN PetscErrorCode PCFPMEstimateMemory(PC pc, PetscLogDouble* bytes);

/* What cuts the rows into leaves: a grid, or the graph of the matrix, helped by PCSetCoordinates() if it was called. */
FPM_EXTERN PetscErrorCode PCFPMSetPartition(PC pc, PCFPMPartition partition);
FPM_EXTERN PetscErrorCode PCFPMGetPartition(PC pc, PCFPMPartition* partition);

/* The most nodes along a side of a leaf, or PETSC_DECIDE. Without a grid, a leaf has about size^2 unknowns. */
FPM_EXTERN PetscErrorCode PCFPMSetLeafSize(PC pc, PetscInt size);
FPM_EXTERN PetscErrorCode PCFPMGetLeafSize(PC pc, PetscInt* size);
FPM_EXTERN PetscErrorCode PCFPMSetLeafSolver(PC pc, PCFPMLeafSolver solver);
FPM_EXTERN PetscErrorCode PCFPMGetLeafSolver(PC pc, PCFPMLeafSolver* solver);

/* The tolerance to which links or fronts are compressed; 0 is exact. */
FPM_EXTERN PetscErrorCode PCFPMSetTol(PC pc, PetscReal tol);
FPM_EXTERN PetscErrorCode PCFPMGetTol(PC pc, PetscReal* tol);
FPM_EXTERN PetscErrorCode PCFPMSetPrecision(PC pc, PCFPMPrecision precision);
FPM_EXTERN PetscErrorCode PCFPMGetPrecision(PC pc, PCFPMPrecision* precision);

/* Whether a set-up factors again only the part of the matrix that has changed. It does so by default, once a second
   set-up has found most of the matrix as it was. */
FPM_EXTERN PetscErrorCode PCFPMSetLocalSetUp(PC pc, PetscBool local);
FPM_EXTERN PetscErrorCode PCFPMGetLocalSetUp(PC pc, PetscBool* local);

/* Whether to print a line, once in a process, when MUMPS has to take over from the method. It does by default. */
FPM_EXTERN PetscErrorCode PCFPMSetWarn(PC pc, PetscBool warn);
FPM_EXTERN PetscErrorCode PCFPMGetWarn(PC pc, PetscBool* warn);

/* How a solve is served, in order of cost. docs/accuracy.md explains each. */
typedef enum {
  PC_FPM_PATH_NONE,        /* there are no factors */
  PC_FPM_PATH_PLAIN,       /* the factors that were asked for, and plain passes through them */
  PC_FPM_PATH_ACCELERATED, /* the same factors, and accelerated passes */
  PC_FPM_PATH_TIGHTENED,   /* more accurate factors */
  PC_FPM_PATH_LAST_RESORT  /* MUMPS */
} PCFPMPath;

/* Later releases add members at the end only. Counts run from the creation of the PC, and sums are over all ranks. */
typedef struct {
  PCFPMPath path;           /* of the last solve, or of the factors if they have served none */
  PCFPMPartition partition; /* in use; auto if there is none */
  PCFPMPrecision precision; /* of the factors in use */
  PetscReal tol;            /* of the factors in use */
  const char* reason;       /* why the path is not the plain one, or ""; a constant, for people to read */
  PetscInt64 setups;        /* factorizations, with those that fpm has added */
  PetscInt64 local_setups;  /* those of them that kept the factors of unchanged leaves */
  PetscInt64 solves;        /* right-hand sides */
  PetscInt64 passes;        /* through the method's factors, with up to eight right-hand sides each */
  PetscLogDouble setup_flops, solve_flops;            /* real operations; 0 if PETSc was configured without logging */
  PetscLogDouble factor_bytes, bytes;                 /* held now: by the factors, and in all */
  PetscLogDouble least_setup_flops, most_setup_flops; /* of one rank */
  PetscLogDouble least_bytes, most_bytes;             /* of one rank */
  PetscInt64 threads;                                 /* the most of one rank */
  PCFPMMerge merge;                                   /* in use; auto if there is none */
} PCFPMStatistics;

/* Collective. For a PC of type fpm, or of type lu or cholesky with fpm's factors. `size` is sizeof(PCFPMStatistics), so
   that a program and the library may come from different releases. Members that the library does not know become 0. */
FPM_EXTERN PetscErrorCode PCFPMGetStatistics(PC pc, size_t size, PCFPMStatistics* statistics);

/* Collective. Creates the dense R = C inv(A) B, with an error of at most rtol |R| in the Frobenius norm. For sparse B
   and C that takes far less than a solve for each column. The caller destroys R. */
FPM_EXTERN PetscErrorCode PCFPMComputeResponse(PC pc, Mat B, Mat C, PetscReal rtol, Mat* R);
/* The relative error of the last R, as measured against whole solves for random combinations of the sources. It is 0
   if all of R came from whole solves, which are as accurate as a direct solver's. */
FPM_EXTERN PetscErrorCode PCFPMGetResponseError(PC pc, PetscReal* error);

/* The paper's method: overlapping leaves with their own PML, in nodes, and the exchange summed as a series. */
FPM_EXTERN PetscErrorCode PCFPMSetTransmission(PC pc, PCFPMTransmission transmission);
FPM_EXTERN PetscErrorCode PCFPMGetTransmission(PC pc, PCFPMTransmission* transmission);
FPM_EXTERN PetscErrorCode PCFPMSetOverlap(PC pc, PetscInt overlap);
FPM_EXTERN PetscErrorCode PCFPMGetOverlap(PC pc, PetscInt* overlap);
FPM_EXTERN PetscErrorCode PCFPMSetPMLWidth(PC pc, PetscInt width);
FPM_EXTERN PetscErrorCode PCFPMGetPMLWidth(PC pc, PetscInt* width);
FPM_EXTERN PetscErrorCode PCFPMSetExchange(PC pc, PCFPMExchange exchange);
FPM_EXTERN PetscErrorCode PCFPMGetExchange(PC pc, PCFPMExchange* exchange);
FPM_EXTERN PetscErrorCode PCFPMSetSeriesTolerances(PC pc, PetscReal rtol, PetscInt max_it);
FPM_EXTERN PetscErrorCode PCFPMGetSeriesTolerances(PC pc, PetscReal* rtol, PetscInt* max_it);

/* The tree, for study. These are collective, and need the PC's operators. Level 0 holds the leaves, and each later
   level merges pairs, up to the root. */
FPM_EXTERN PetscErrorCode PCFPMGetLevels(PC pc, PetscInt* levels);
FPM_EXTERN PetscErrorCode PCFPMGetBlockCount(PC pc, PetscInt level, PetscInt* blocks);
/* The most exchanges that a series on this level takes; 0 with the direct exchange. Sets the PC up. */
FPM_EXTERN PetscErrorCode PCFPMGetExchangeCount(PC pc, PetscInt level, PetscInt* exchanges);
/* A block's exact map from incident to field traces, as a dense matrix whose rows one rank owns. `rows`, unless NULL,
   gets the row of the operator at which each field trace is taken. The caller destroys both. */
FPM_EXTERN PetscErrorCode PCFPMCreateTraceMap(PC pc, PetscInt level, PetscInt block, Mat* map, IS* rows);
/* One exchange between the two children of a block. The series converges if its spectral radius is below 1. */
FPM_EXTERN PetscErrorCode PCFPMCreateExchangeMap(PC pc, PetscInt level, PetscInt block, Mat* map);

/* The moving-PML sweeping preconditioner. Its grid is given as that of PCFPM is, and its lengths are in nodes. */
FPM_EXTERN PetscErrorCode PCSweepSetGrid(PC pc, PetscInt nx, PetscInt ny);
FPM_EXTERN PetscErrorCode PCSweepSetDMDA(PC pc, DM dmda);
FPM_EXTERN PetscErrorCode PCSweepGetGrid(PC pc, PetscInt* nx, PetscInt* ny);
FPM_EXTERN PetscErrorCode PCSweepSetAxis(PC pc, PCSweepAxis axis);
FPM_EXTERN PetscErrorCode PCSweepGetAxis(PC pc, PCSweepAxis* axis);
FPM_EXTERN PetscErrorCode PCSweepSetSlabThickness(PC pc, PetscInt thickness);
FPM_EXTERN PetscErrorCode PCSweepGetSlabThickness(PC pc, PetscInt* thickness);
FPM_EXTERN PetscErrorCode PCSweepSetPMLWidth(PC pc, PetscInt width);
FPM_EXTERN PetscErrorCode PCSweepGetPMLWidth(PC pc, PetscInt* width);
FPM_EXTERN PetscErrorCode PCSweepSetPMLStrength(PC pc, PetscReal strength);
FPM_EXTERN PetscErrorCode PCSweepGetPMLStrength(PC pc, PetscReal* strength);
FPM_EXTERN PetscErrorCode PCSweepSetDamping(PC pc, PetscReal damping);
FPM_EXTERN PetscErrorCode PCSweepGetDamping(PC pc, PetscReal* damping);

#endif
