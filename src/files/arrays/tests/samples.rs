//! Files that MATLAB itself wrote. They are not ours to publish, so `RISQC_SAMPLES` names the folder
//! that holds their `channels`.

use ndarray::Array2;
use num_complex::Complex64;

use crate::arrays::{Pairing, inspect, read_matrix, shape};

/// File, variable, shape, squared Frobenius norm and second element, according to SciPy and h5py.
const VARIABLES: &str = "\
    ris/H_BI_ALL.mat H_BI_ALL 16x6x200 3.370246987105e-03 0.000228219-2.6795e-06i
    ris/H_IU_ALL.mat H_IU_ALL 16x4x200 2.591982109954e-02 0.000611457-0.00116523i
    ris/H_BU_ALL.mat H_BU_ALL 6x4x200 1.977362470454e-07 -6.04661e-06+2.91648e-06i
    ris/H_total.mat H_total 17x6x4x200 2.250127655441e-07 1.42668e-07+2.6429e-07i
    mimo/isac_cell.mat H_total{1} 16x4 8.018353016821e+02 -3.76014-0.389786i
    mimo/isac_cell.mat H_total{2} 32x4 1.297359468888e+03 -3.4026-0.348302i
    mimo/isac_cell.mat H_total{3} 64x4 2.150090255104e+03 -3.57691-0.381316i
    mimo/miso_4d.mat channel 1x8x4x2 1.626995652489e+02 -0.1768-1.39066i
    formats/testcomplex_4.2c_SOL2.mat testcomplex 1x9 9.000000000000e+00 0.707107+0.707107i
    formats/testcomplex_6.1_SOL2.mat testcomplex 1x9 9.000000000000e+00 0.707107+0.707107i
    formats/testcomplex_6.5.1_GLNX86.mat testcomplex 1x9 9.000000000000e+00 0.707107+0.707107i
    formats/testcomplex_7.4_GLNX86.mat testcomplex 1x9 9.000000000000e+00 0.707107+0.707107i
    formats/teststruct_7.4_GLNX86.mat teststruct.complexfield 1x3 3.851732100004e+01 2.71828+2.71828i
    formats/testsparsecomplex_7.4_GLNX86.mat testsparsecomplex 3x5 6.900000000000e+01 2+0i
    formats/testmatrix_7.4_GLNX86.mat testmatrix 3x5 6.800000000000e+01 2
    formats/test3dmatrix_7.4_GLNX86.mat test3dmatrix 2x3x4 4.900000000000e+03 2
    formats/testhdf5_7.4_GLNX86.mat testdouble 1x9 1.258374561139e+02 0.785398
    formats/single_complex.mat C 10x10 6.308638116690e+01 0.378609+0.794285i
    formats/complex_v73.mat imaginary 1x7 1.100000000000e+01 -1+0i
    formats/array_v73.mat a2x2x2 2x2x2 6.000000000000e+01 4";

fn path(file: &str) -> String {
    format!("{}/channels/{file}", std::env::var("RISQC_SAMPLES").expect("RISQC_SAMPLES is not set"))
}

fn read(file: &str, steps: &str) -> Array2<Complex64> {
    read_matrix(&format!("{}:{steps}", path(file)), &Pairing::default()).unwrap().values
}

#[test]
#[ignore = "reads the shared sample files"]
fn every_variable_has_its_shape_norm_and_second_element() {
    for line in VARIABLES.lines() {
        let words: Vec<&str> = line.split_whitespace().collect();
        let [file, name, lengths, norm, second] = words[..] else { panic!("{line}") };
        let listing = inspect(path(file).as_ref()).unwrap();
        let listed = listing.variables.iter().find(|variable| variable.name == name).expect(line);
        assert_eq!(shape::describe(listed.shape.as_ref().unwrap()), lengths);

        let values = read(file, &format!("{name}(:)"));
        let (norm, second): (f64, Complex64) = (norm.parse().unwrap(), second.parse().unwrap());
        let found: f64 = values.iter().map(Complex64::norm_sqr).sum();
        let from_scale = listed.scale.unwrap().rms.powi(2) * values.len() as f64;
        assert!([found, from_scale].iter().all(|sum| (sum / norm - 1.0).abs() < 1e-11), "{line}");
        assert!((values[[1, 0]] / second - 1.0).norm() < 5e-6, "{line}");
    }
}

#[test]
#[ignore = "reads the shared sample files"]
fn the_hops_multiply_to_the_authors_cascade() {
    let onward = read("ris/H_IU_ALL.mat", "(:,3,77)'");
    let incident = read("ris/H_BI_ALL.mat", "(:,:,77).'");
    let cascade = read("ris/H_total.mat", "H_total(1:16,:,3,77).'");
    assert!((incident * onward - cascade).iter().all(|error| error.norm() < 1e-18));
}
