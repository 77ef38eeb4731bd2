/* As much of a PETSc as it takes to load a plugin, of whatever kind the environment describes. */
#include <dlfcn.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static int setting(const char* name) {
  const char* value = getenv(name);
  return value ? atoi(value) : 0;
}

static void store_index(void* place, int value) {
  if (place && setting("int") == 8) *(int64_t*)place = value;
  if (place && setting("int") == 4) *(int32_t*)place = value;
}

int PetscGetVersionNumber(void* major, void* minor, void* subminor, void* release) {
  store_index(major, setting("major"));
  store_index(minor, setting("minor"));
  store_index(subminor, 0);
  store_index(release, 1);
  return 0;
}

/* A type is named by its size. */
int PetscDataTypeFromString(const char* name, int* type, char* found) {
  *type = setting(name);
  *found = 1;
  return 0;
}

int PetscDataTypeGetSize(int type, size_t* size) {
  *size = type;
  return 0;
}

int PetscInitializeNoArguments(void) {
  int (*entry)(void) = NULL;
  void* symbol = dlsym(dlopen(getenv("FPM_LIBRARY"), RTLD_LAZY | RTLD_GLOBAL), "PetscDLLibraryRegister_fpm");
  memcpy(&entry, &symbol, sizeof entry);
  const volatile int code = entry(); /* no tail call, as in PETSc */
  return code;
}
