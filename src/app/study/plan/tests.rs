use itertools::Itertools;

use super::*;

fn parse(text: &str, size: Option<&str>) -> Result<StudyPlan> {
    StudyPlan::parse(text.to_owned(), Path::new("plan.toml"), size, None)
}

fn ids(text: &str) -> Vec<String> {
    parse(text, None).unwrap().runs().map(|run| run.id()).collect()
}

#[test]
fn axes_multiply_only_the_runs_that_they_change() {
    let plan = "elements = [3, 4]\nmethods = ['vp', 'mps']\nbonds = [8, 16]\ninstances = 5";
    assert_eq!(ids(plan).len(), 2 * (1 + 2) * 5);
    assert!(ids(plan).iter().all_unique());
}

#[test]
fn a_plan_keeps_its_runs_when_it_grows_or_states_its_defaults() {
    let grown =
        ids("models = ['rician', 'Rayleigh']\nelements = 3\nports = [2, 3]\norders = [4, 2]\n\
                     depths = [1, 3]\nmethods = 'auto'\nseed = 0\ninstances = 4");
    assert!(ids("elements = [3]\ninstances = 2").iter().all(|id| grown.contains(id)));
    assert!(ids("elements = [3]\nshots = 9").iter().all(|id| !grown.contains(id)));
}

#[test]
fn sweeps_lie_over_sizes_and_sizes_over_the_plan() {
    let text = "elements = 9\ninstances = 7\ndepths = 4\n[[sweep]]\n[[sweep]]\norders = 4\ndepths = 1\n\
                [size.quick]\nelements = 3\ndepths = 2";
    let shape = |size| {
        let cases = parse(text, size).unwrap().cases.into_iter();
        cases
            .map(|(case, count)| (case.elements.unwrap(), case.depth.unwrap(), count))
            .collect_vec()
    };
    assert_eq!(shape(None), [(9, 4, 7), (9, 1, 7)]);
    assert_eq!(shape(Some("quick")), [(3, 2, 7), (3, 1, 7)]);
    assert!(parse(text, Some("quik")).err().unwrap().to_string().contains("did you mean quick"));
}

#[test]
fn each_fault_is_named() {
    let cases = [
        ("depth = [1]", "did you mean depths"),
        ("[size.quick]\ninstance = 1", "size quick: the key \"instance\""),
        ("[[sweep]]\nmethod = 'mps'", "did you mean methods"),
        ("methods = ['statevecter']", "did you mean statevector"),
        ("models = [{ model = 'rician', kapa = 3 }]", "did you mean kappa"),
        ("models = [{ model = 'rayleigh', kappa = 3 }]", "belongs to the rician model"),
        ("dictionaries = 'qspk'", "qspk"),
        ("angles = 'tunde'", "did you mean tuned"),
        ("devices = 'ibm_kingstn'", "did you mean ibm_kingston"),
        ("channels = 'gone.npy'", "no such file"),
        ("channels = 'tests/data/channel-3x4.npy'\ninstances = 2", "names one matrix"),
        ("channels = 'tests/data/channel-3x4.npy:[{i}]'", "instances is not given"),
        ("noisy = true", "noisy needs a device"),
        ("depths = [1.5]", "depths cannot be 1.5"),
        ("depths = [-1]", "a whole number from 0"),
        ("depths = []", "empty list"),
        ("orders = 3", "3"),
        ("alpha = nan", "alpha is NaN"),
        ("instances = 2000000", "more than 1000000 runs"),
        ("bits = 4", "no use for bits"),
        ("version = 2", "upgrade risqc"),
        ("[[figure]]\nx = 'dept'", "did you mean depth"),
        ("[[figure]]\nname = '../out'", "cannot name a file"),
        ("depths = [1", "line 2"),
    ];
    for (text, cause) in cases {
        let error = parse(&format!("elements = 3\n{text}"), None).err().expect(text);
        assert!(error.to_string().contains(cause), "{text}: {error}");
    }
}

#[test]
fn every_shipped_plan_reads_at_every_size() {
    for (name, text) in shipped::PLANS {
        let runs = |size| {
            parse(text, size).unwrap_or_else(|error| panic!("{name}: {error}")).runs().count()
        };
        assert!(
            runs(Some("quick")) <= runs(Some("docs")) && runs(Some("docs")) <= runs(None),
            "{name}"
        );
    }
}
