use itertools::Itertools;
use num_complex::Complex64;
use risqc_base::Result;

use super::{Sample, Selected, assert_refused, channel, read_matrix};
use crate::arrays::{PairForm, PairLayout, Pairing};

const REAL: &str = "[[1.5, -3, 5e-7], [7, 0, -2.5]]";
const IMAGINARY: &str = "[[2, 0.25, -6], [-8.5, 1, -4]]";

fn paired(text: &str, form: PairForm, layout: Option<PairLayout>) -> Result<Selected> {
    read_matrix(&Sample::new(text).path, &Pairing { form: Some(form), layout, second: None })
}

fn table(parts: fn(&Complex64) -> [f64; 2]) -> String {
    channel().rows().into_iter().map(|row| row.iter().flat_map(parts).join(",") + "\n").collect()
}

#[test]
fn every_form() {
    type Parts = fn(&Complex64) -> [f64; 2];
    let forms: [(PairForm, Parts); 5] = [
        (PairForm::ReIm, |h| [h.re, h.im]),
        (PairForm::MagRad, |h| [h.norm(), h.arg()]),
        (PairForm::MagDeg, |h| [h.norm(), h.arg().to_degrees()]),
        (PairForm::DbRad, |h| [10.0 * h.norm_sqr().log10(), h.arg()]),
        (PairForm::DbDeg, |h| [10.0 * h.norm_sqr().log10(), h.arg().to_degrees()]),
    ];
    for (form, parts) in forms {
        let values = paired(&table(parts), form, None).unwrap().values;
        assert!((values - channel()).iter().all(|error| error.norm() < 1e-14), "{form}");
    }
}

#[test]
fn every_layout() {
    let first_axis = format!("[{REAL}, {IMAGINARY}]");
    let last_axis = "[[[1.5, 2], [-3, 0.25], [5e-7, -6]], [[7, -8.5], [0, 1], [-2.5, -4]]]";
    for (text, layout) in [
        ("1.5 -3 5e-7 2 .25 -6\n7 0 -2.5 -8.5 1 -4", Some(PairLayout::Halves)),
        ("1.5 -3 5e-7\n7 0 -2.5\n2 .25 -6\n-8.5 1 -4", Some(PairLayout::Stacked)),
        (&first_axis, None),
        (last_axis, Some(PairLayout::LastAxis)),
        ("f,Im1,Im2,Im3,Re1,Re2,Re3\n.1,2,.25,-6,1.5,-3,5e-7\n.2,-8.5,1,-4,7,0,-2.5", None),
    ] {
        assert_eq!(paired(text, PairForm::ReIm, layout).unwrap().values, channel());
    }
    assert_refused(paired(last_axis, PairForm::ReIm, None), "both have length 2");
}

#[test]
fn a_final_transpose_acts_on_the_complex_matrix() {
    let expected = channel().t().mapv(|value| value.conj());
    let columns = Sample::new(table(|h| [h.re, h.im]));
    let re_im = Pairing { form: Some(PairForm::ReIm), ..Pairing::default() };
    assert_eq!(read_matrix(&columns.selector("'"), &re_im).unwrap().values, expected);

    let apart = Sample::new(format!(r#"{{"H_re": {REAL}, "H_im": {IMAGINARY}}}"#));
    let with = |second: &str| {
        let pairing = Pairing { second: Some(apart.selector(second)), ..re_im.clone() };
        read_matrix(&apart.selector("H_re'"), &pairing)
    };
    assert_eq!(with("H_im").unwrap().values, expected);
    assert_eq!(with("H_im'").unwrap().values, expected);
    assert_refused(with("H_im.'"), "different transposes");
    assert_refused(with("H_im[:1]"), "same shape");
    assert_refused(apart.read(""), "`pair=re-im` `pair_with=");
}

#[test]
fn a_header_that_names_parts_is_not_read_as_real_columns() {
    for (header, form) in [
        ("re,im", "re-im"),
        ("# Real(h),Imag(h)", "re-im"),
        ("I,Q", "re-im"),
        ("Hreal,Himag", "re-im"),
        ("magnitude,phase_rad", "mag-rad"),
        ("S21 (dB),S21 (deg)", "db-deg"),
    ] {
        let sample = Sample::new(format!("{header}\n1,2.5\n2,4.5\n"));
        assert_refused(sample.read(""), &format!("`pair={form}`"));
        assert_eq!(sample.values(".real").dim(), (2, 2));
    }
}

#[test]
fn real_columns_without_a_header_are_offered_as_pairs() {
    let sample = Sample::new(table(|h| [h.re, h.im]));
    assert!(sample.read("").unwrap().notes[0].contains("`pair`"));
    let readings = &sample.list().unwrap().variables[0].readings;
    let offered = readings.iter().step_by(2).map(|at| (at.elements, at.options.join(" ")));
    let pair = |layout| (3, format!("--pair re-im --pair-layout {layout}"));
    assert_eq!(offered.collect_vec(), [(6, String::new()), pair("alternate"), pair("halves")]);
}

#[test]
fn pairs_that_cannot_be_right_are_refused() {
    for (text, form, words) in [
        ("1.5,2,3\n", PairForm::ReIm, "cannot be paired"),
        ("1+2i,3\n", PairForm::ReIm, "complex already"),
        ("-30.5,90\n", PairForm::MagDeg, "db-deg"),
        ("1e9,90\n", PairForm::DbDeg, "too large"),
        ("dB,deg\n-30.5,90\n", PairForm::DbRad, "`pair=db-deg`"),
    ] {
        assert_refused(paired(text, form, None), words);
    }
    let degrees = paired("1.5,90\n", PairForm::MagRad, None).unwrap();
    assert!(degrees.notes[0].contains("degrees"));
}
