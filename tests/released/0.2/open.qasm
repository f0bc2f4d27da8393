OPENQASM 3.0;
// QAOA by risqc for iqm_garnet. The bits may be parities: read them with risqc decode.
input float beta_0;
input float gamma_0;
bit[3] c;
#pragma braket verbatim
box{
prx(-2*gamma_0, 0) $16;
prx(-0.5*gamma_0, 0) $11;
prx(1.5707963267948966, -1.5707963267948966) $11;
cz $11, $16;
prx(-1*gamma_0, 0) $16;
prx(2*beta_0, -3.141592653589793) $11;
prx(1.5707963267948966, -1.5707963267948966 - 2*beta_0) $16;
cz $16, $17;
prx(1.5707963267948966, 1.5707963267948966) $11;
cz $16, $11;
prx(2*beta_0, -3.141592653589793 - 2*beta_0) $16;
prx(1.5707963267948966, -1.5707963267948966) $11;
prx(1.5707963267948966, -1.5707963267948966) $17;
}
c[0] = measure $11;
c[1] = measure $16;
c[2] = measure $17;
