//! A user with a home folder, an account at a mock provider, and a program compiled for its device.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{ChildStderr, ChildStdout, Command, Stdio};
use std::sync::{MutexGuard, OnceLock, mpsc};
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;

use crate::mock::{Mock, SECRET, Step, Vendor, World, braket, ibm, qcs};

/// Eight qubits with no symmetry: the direct path breaks even the flip of all spins.
pub const PROBLEM: &str = "channel-3x4.npy --direct direct-3.npy --dictionary qpsk \
    --gamma 0.11,0.19 --beta 0.5,0.27";
/// A command that runs for longer has hung.
const WATCHDOG: Duration = Duration::from_secs(120);

pub struct User {
    pub vendor: Vendor,
    pub mock: Mock,
    /// All that the binary's environment holds.
    pub env: BTreeMap<&'static str, String>,
    home: TempDir,
}

/// How a command ended. It did not panic, hang, or show a secret.
#[derive(Debug)]
pub struct Ended {
    /// `None` if it was killed.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

pub struct Running(usize, ChildStdout, ChildStderr);

impl User {
    /// With an account, and no program yet.
    pub fn new(vendor: Vendor) -> Self {
        let (mock, home) = (Mock::start(vendor), TempDir::new().unwrap());
        let url = |path: &str| format!("{}{path}", mock.url);
        let path = |name: &str| home.path().join(name).display().to_string();
        // Every vendor's addresses are set, whichever is in use, so that nothing can leave loopback.
        let env = BTreeMap::from([
            ("HOME", path("")),
            ("RISQC_HOME", path("store")),
            ("RISQC_PAUSE_SECONDS", "0.001".to_owned()),
            ("IAM_URL", url("")),
            ("GLOBAL_SEARCH_URL", url("")),
            ("GLOBAL_CATALOG_URL", url("/catalog")),
            ("RISQC_IBM_API_URL", url("/v1/")),
            ("QISKIT_IBM_TOKEN", ibm::API_KEY.to_owned()),
            ("QISKIT_IBM_INSTANCE", ibm::CRN.to_owned()),
            ("AWS_EC2_METADATA_DISABLED", "true".to_owned()),
            ("AWS_ENDPOINT_URL", url("")),
            ("AWS_ENDPOINT_URL_S3", url("/s3")),
            ("AWS_ENDPOINT_URL_STS", url("/sts")),
            ("AWS_ACCESS_KEY_ID", braket::ACCESS_KEY.to_owned()),
            ("AWS_SECRET_ACCESS_KEY", braket::SECRET_KEY.to_owned()),
            ("AWS_SESSION_TOKEN", braket::SESSION_TOKEN.to_owned()),
            ("QCS_SETTINGS_APPLICATIONS_API_URL", url("")),
            ("QCS_SETTINGS_APPLICATIONS_GRPC_URL", mock.grpc_url.clone()),
        ]);
        let settings = format!(
            "default_profile_name = 'lab'\n\
            [profiles.lab]\nauth_server_name = 'mock'\ncredentials_name = 'lab'\n\
            [auth_servers.mock]\nclient_id = '{}'\nissuer = '{}'\n",
            qcs::CLIENT_ID,
            url("/auth")
        );
        let user = Self { vendor, mock, env, home };
        user.write(".qcs/settings.toml", settings);
        user.write_qcs_tokens(&qcs::access_token(0), &qcs::refresh_token(0));
        for name in ["channel-3x4.npy", "direct-3.npy"] {
            let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name);
            std::fs::copy(data, user.path(name)).unwrap();
        }
        user
    }

    /// With [`PROBLEM`] compiled for the mock's device, as `ris.qasm`.
    pub fn with_program(vendor: Vendor) -> Self {
        const FILES: [&str; 2] = ["ris.qasm", "ris.manifest.json"];
        static COMPILED: [OnceLock<[String; 2]>; 3] = [const { OnceLock::new() }; 3];
        let files = COMPILED[vendor as usize].get_or_init(|| {
            let user = Self::new(vendor);
            user.json(&format!("compile {PROBLEM} --device {} -o ris.qasm", user.live_device()));
            FILES.map(|name| user.read(name))
        });
        let user = Self::new(vendor);
        FILES.iter().zip(files).for_each(|(name, text)| user.write(name, text));
        user
    }

    pub fn live_device(&self) -> &'static str {
        match self.vendor {
            Vendor::Ibm => "ibm:ibm_testbed",
            Vendor::Braket => "braket:Testbed",
            Vendor::Qcs => "qcs:testbed_1",
        }
    }

    /// The command that sends `ris.qasm` to the mock.
    pub fn submit(&self, options: &str) -> String {
        format!("submit ris.qasm --provider {} {options}", self.vendor)
    }

    pub fn world(&self) -> MutexGuard<'_, World> {
        self.mock.world.lock()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.home.path().join(name)
    }

    pub fn write(&self, name: &str, text: impl ToString) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), text.to_string()).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn read_json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    pub fn write_qcs_tokens(&self, access: &str, refresh: &str) {
        let tokens = format!("access_token = '{access}'\nrefresh_token = '{refresh}'\n");
        self.write(".qcs/secrets.toml", format!("[credentials.lab.token_payload]\n{tokens}"));
    }

    /// Starts a command line whose arguments hold no spaces, after a line of shell.
    pub fn start(&self, prelude: &str, line: &str) -> Running {
        // With that signal ignored, a write past the limit on files fails as on a full disk.
        let script = format!("trap '' XFSZ\n{prelude}\nexec \"$@\"");
        let mut command = Command::new("/bin/sh");
        command
            .args(["-c", &script, "sh", env!("CARGO_BIN_EXE_risqc")])
            .args(line.split_whitespace());
        command.env_clear().envs(&self.env).current_dir(&self.home);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut world = self.world();
        let mut child = command.spawn().unwrap();
        let (stdout, stderr) = (child.stdout.take().unwrap(), child.stderr.take().unwrap());
        world.clients.push(child);
        Running(world.clients.len() - 1, stdout, stderr)
    }

    pub fn kill(&self, running: &Running) {
        self.world().clients[running.0].kill().unwrap();
    }

    #[track_caller]
    pub fn finish(&self, Running(number, stdout, stderr): Running) -> Ended {
        fn drain(mut pipe: impl Read + Send + 'static) -> mpsc::Receiver<String> {
            let (sender, receiver) = mpsc::channel();
            std::thread::spawn(move || sender.send(std::io::read_to_string(&mut pipe).unwrap()));
            receiver
        }
        let [stdout, stderr] = [drain(stdout), drain(stderr)].map(|text| {
            text.recv_timeout(WATCHDOG)
                .inspect_err(|_| self.world().clients[number].kill().unwrap())
        });
        let code = self.world().clients[number].wait().unwrap().code();
        let ended =
            Ended { code, stdout: stdout.expect("a hang"), stderr: stderr.expect("a hang") };
        assert!(
            matches!(code, None | Some(0..=2)) && !ended.stderr.contains("panicked"),
            "{ended:?}"
        );
        for text in [&ended.stdout, &ended.stderr] {
            assert!(!text.contains(SECRET) && !text.contains('\u{1b}'), "a leak: {ended:?}");
        }
        ended
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> Ended {
        self.finish(self.start("", line))
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        let ended = self.run(&format!("{line} --json"));
        assert_eq!(ended.code, Some(0), "{line}: {}", ended.stderr);
        serde_json::from_str(&ended.stdout).unwrap()
    }

    /// Asserts that a command fails with this exit code and all these words, and prints no result.
    #[track_caller]
    pub fn fails(&self, line: &str, code: i32, words: &[&str]) {
        let ended = self.run(line);
        let has_words = words.iter().all(|word| ended.stderr.contains(word));
        assert!(
            ended.code == Some(code) && has_words && ended.stdout.is_empty(),
            "{line}: {ended:?}"
        );
    }

    #[track_caller]
    pub fn assert_nothing_sent(&self) {
        assert!(self.jobs().is_empty());
        assert_eq!([Step::Prepare, Step::Create].map(|step| self.world().count(step)), [0, 0]);
    }

    /// What `jobs list` shows. No file of any job holds a secret.
    #[track_caller]
    pub fn jobs(&self) -> Vec<Value> {
        let folders = self.path("store/jobs").read_dir().into_iter().flatten();
        for file in folders.flat_map(|folder| folder.unwrap().path().read_dir().unwrap()) {
            let path = file.unwrap().path();
            assert!(!std::fs::read_to_string(&path).unwrap().contains(SECRET), "a leak: {path:?}");
        }
        self.json("jobs list")["jobs"].as_array().unwrap().clone()
    }
}

#[track_caller]
pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_else(|| panic!("{value} is not text"))
}

/// Whether a report has a warning with these words.
pub fn warns(report: &Value, words: &str) -> bool {
    report["warnings"].as_array().unwrap().iter().any(|warning| text(warning).contains(words))
}

#[track_caller]
pub fn assert_near(found: &Value, expected: f64, tolerance: f64) {
    let is_near = found.as_f64().is_some_and(|found| (found - expected).abs() <= tolerance);
    assert!(is_near, "{found} is not {expected} to {tolerance:e}");
}
