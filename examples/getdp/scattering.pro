// A plane wave of wavenumber k meets a disc of refractive index n. The scattered field solves
//   -div grad u - k^2 n^2 u = k^2 (n^2 - 1) exp(i k x),   du/dr = (i k - 1 / 2r) u on the rim.
// Nothing here knows of fpm. docs/using.md has the commands.
DefineConstant[k = 6, n = 1.5];

Group {
  Disc = Region[1];
  Air = Region[2];
  Rim = Region[3];
  Domain = Region[{Disc, Air}];
}

Function {
  index[Disc] = n;
  index[Air] = 1;
  incident[] = Complex[Cos[k * X[]], Sin[k * X[]]];
}

Jacobian {
  { Name Map; Case { { Region Rim; Jacobian Sur; } { Region All; Jacobian Vol; } } }
}

Integration {
  { Name Rule; Case { { Type Gauss; Case {
    { GeoElement Line; NumberOfPoints 2; }
    { GeoElement Triangle; NumberOfPoints 3; }
  } } } }
}

FunctionSpace {
  { Name Linear; Type Form0;
    BasisFunction { { Name s; NameOfCoef c; Function BF_Node; Support Region[{Domain, Rim}]; Entity NodesOf[All]; } }
  }
}

Formulation {
  { Name Helmholtz; Type FemEquation;
    Quantity { { Name u; Type Local; NameOfSpace Linear; } }
    Equation {
      Integral { [Dof{d u}, {d u}]; In Domain; Jacobian Map; Integration Rule; }
      Integral { [-(k * index[])^2 * Dof{u}, {u}]; In Domain; Jacobian Map; Integration Rule; }
      Integral { [Complex[0.5 / Norm[XYZ[]], -k] * Dof{u}, {u}]; In Rim; Jacobian Map; Integration Rule; }
      Integral { [-k^2 * (n^2 - 1) * incident[], {u}]; In Disc; Jacobian Map; Integration Rule; }
    }
  }
}

Resolution {
  { Name Scattering;
    System { { Name A; NameOfFormulation Helmholtz; Type ComplexValue; } }
    Operation {
      Generate[A];
      Evaluate[$start = GetWallClockTime[]];
      Solve[A];
      Evaluate[$seconds = GetWallClockTime[] - $start];
      GetResidual[A, $residual];
      GetNormRightHandSide[A, $source];
      GetNormSolution[A, $norm];
      Print[{$seconds, $residual / $source, $norm}, Format "seconds %.2f, residual %.1e, norm %.12e"];
    }
  }
}
