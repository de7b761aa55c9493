"""Prints astropy's distances for each line of h0, omega_m, omega_k, w, wa and redshifts in a file."""
import sys

import numpy as np
from astropy.cosmology import w0waCDM

for line in open(sys.argv[1]):
    h0, omega_m, omega_k, w, wa, *z = map(float, line.split())
    z = np.array(z)
    model = w0waCDM(100 * h0, omega_m, 1 - omega_m - omega_k, w0=w, wa=wa, Tcmb0=0)
    h = model.H(z).value / 299792.458
    d_m = model.comoving_transverse_distance(z).value
    print(*h, *model.comoving_distance(z).value, *d_m, *model.angular_diameter_distance(z).value,
          *model.luminosity_distance(z).value, *np.cbrt(z * d_m**2 / h), *model.distmod(z).value)
