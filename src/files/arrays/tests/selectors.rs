use super::{Sample, assert_refused, channel, read_matrix, real};
use crate::arrays::Pairing;

/// Each entry spells its own indices, counted from 1.
const STACK: &str = r#"{
    "X": [[[111, 112], [121, 122], [131, 132]], [[211, 212], [221, 222], [231, 232]]],
    "v": [1, 2, 3, 4]
}"#;

#[test]
fn both_notations_pick_the_same_entries() {
    let sample = Sample::new(STACK);
    for (selectors, expected) in [
        (["X(:,:,2)", "X[...,1]"], real(&[[112., 122., 132.], [212., 222., 232.]])),
        (["X(end,1:2:end,:)", "X[-1,::2]"], real(&[[211., 212.], [231., 232.]])),
        (["X(1,[3 1],1)", "X[0,[2,0],0]"], real(&[[131., 111.]])),
        (["X(2:-1:1,2*end/3,1)", "X[::-1,1:2,0]"], real(&[[221.], [121.]])),
        (["X( 1 , : , : ).'", "X[ 0 ].T"], real(&[[111., 121., 131.], [112., 122., 132.]])),
        (["X(1,1,:)", "X[:1,:1]"], real(&[[111., 112.]])),
        (["X(:,:,1).'(3,:)", "X[:,:,0].T[2]"], real(&[[131., 231.]])),
        (["X(2,5)", "X[1,1,1]"], real(&[[222.]])),
        (["v(2:end-1)", "v[1:-1].T"], real(&[[2., 3.]])),
    ] {
        selectors.iter().for_each(|steps| assert_eq!(sample.values(steps), expected, "{steps}"));
    }
}

#[test]
fn transposes_conjugate_only_when_told() {
    let sample = Sample::new("1.5+2i,-3+0.25i,5e-07-6i\n7-8.5i,0+1i,-2.5-4i\n");
    let conjugate = channel().mapv(|value| value.conj());
    for steps in [".'", ".T", ".H.conj()", ".\u{2019}"] {
        assert_eq!(sample.values(steps), channel().t(), "{steps}");
    }
    for steps in ["'", ".H", "(:,:)'", "'(:,:)", ".conj().T"] {
        assert_eq!(sample.values(steps), conjugate.t(), "{steps}");
    }
}

#[test]
fn the_only_matrix_needs_no_name_and_is_echoed() {
    let sample = Sample::new(r#"{"snr": 3, "s": {"G": [[1, 2, 3], [4, 5, 6]], "note": "x"}}"#);
    for (steps, echo) in [("", "s.G"), ("s", "s.G"), ("(1,:)", "s.G(1,:)"), (".T", "s.G.T")] {
        assert_eq!(sample.read(steps).unwrap().source, sample.selector(echo));
    }
}

#[test]
fn awkward_names_can_be_pasted_from_the_listing() {
    let names = ["a.b", "my var", "", "it's \"x\"", "T", "c(1)", "\u{1b}[0m", "é", " pad", "a\\b"];
    let entries = names.iter().zip(0..).map(|(name, at)| (name.to_string(), vec![at, 9].into()));
    let sample = Sample::new(serde_json::Value::Object(entries.collect()).to_string());
    let variables = sample.list().unwrap().variables;
    assert_eq!(variables.len(), names.len());
    for (variable, at) in variables.iter().zip(0..) {
        let selected = read_matrix(&variable.readings[0].selector, &Pairing::default());
        assert_eq!(selected.unwrap().values, real(&[[f64::from(at), 9.]]));
    }
}

#[test]
#[cfg(unix)]
fn paths_may_hold_colons_spaces_and_accents() {
    let sample = Sample::named("run 12:30:X(1) é.json", STACK);
    assert_eq!(sample.values("v(1:2)"), real(&[[1., 2.]]));
    assert_refused(read_matrix("absent:1/a.mat:H(1:2)", &Pairing::default()), "absent:1/a.mat: ");
}

#[test]
fn mistakes_name_their_cause_and_the_way_out() {
    let sample = Sample::new(STACK);
    let deep = format!("X({}1)", "(".repeat(10_000));
    for (steps, words) in [
        ("", "2 arrays"),
        ("", ":X[0,:,:].T\""),
        ("X", "2x3x2 stack"),
        ("X.'", "2x3x2 stack"),
        ("x", "did you mean X?"),
        ("X(0,:,1)", "count from 1"),
        ("X(1,4,1)", "axis 2: index 4 is past its length of 3"),
        ("X(1,1,1,2)", "axis 4"),
        ("X(1,end/2,1)", "1.5 is not a whole number"),
        ("X(1,1/0,1)", "not a whole number"),
        ("X(2:1,:,1)", "empty"),
        ("X[2]", "count from 0"),
        ("X[0,0,0,0]", "more indices"),
        ("X[::0]", "cannot be 0"),
        ("X[[0,1],[0,1,2]]", "index twice"),
        ("X{1}", "use parentheses"),
        ("X.g", "no variables or fields"),
        ("X(1,:", "needs `)` at its end"),
        ("X(1.5)", "at `.5)`"),
        ("X[1:end]", "at `end]`"),
        ("X(99999999999999999999)", "smaller number"),
        (&deep, "a number or 'end'"),
    ] {
        assert_refused(sample.read(steps), words);
    }
}
