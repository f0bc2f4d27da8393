//! `risqc angles`: designs or evaluates angles on the infinite spin glass, or trains them on a stack.

use std::path::PathBuf;

use risqc_base::options::options;
use risqc_base::refuse;
use risqc_files::json::{Stored, Tagged};
use risqc_files::output::check_writable;
use risqc_model::solve::checked_starts;
use risqc_simulators::angles::pack::{DesignedAngles, Pack};
use risqc_simulators::angles::vp::{self, Mixture};
use risqc_simulators::angles::{Angles, DEFAULT_DEPTH, designer};
use risqc_simulators::tuning::training::train;
use serde::{Serialize, Serializer};

use crate::app::command::{Command, Context};
use crate::app::options::training;
use crate::{ProblemOptions, Result, Runtime, Training, TrainingSummary};

/// A pack that keeps less of the gain of tuned angles earns a warning.
const POOR_SHARE: f64 = 0.9;

options! {
    /// The options of [`angles`].
    #[derive(Clone, Debug, Default)]
    pub struct AnglesOptions {
        /// The field variances of orders 1 to 4, which are scaled to sum to 1.
        pub variances: Vec<f64> => "0,1"; value("V1,V2,.."),
        /// Starts of the optimiser at each depth up to 8.
        pub starts: Option<usize> => "8"; value("N"),
        /// Write an angle pack with every depth up to this one, for `angles`.
        pub output: Option<PathBuf>; output("FILE"),
        /// The number of QAOA layers.
        pub depth: Option<usize> => "3"; short('p').heading("Angles").axis("depths"),
        /// Cost angles at unit variance, to evaluate instead of designing; they set the depth.
        pub gamma: Vec<f64>; value("A,B,..").heading("Angles").not_in_plans(),
        /// Mixer angles, to evaluate instead of designing.
        pub beta: Vec<f64>; value("A,B,..").heading("Angles").not_in_plans(),
        /// A stack of channels to train on, in place of the spin glass.
        pub train: Training,
        /// Seeds the starts.
        pub seed: u64,
    }
}

/// The result of [`angles`]. It serialises as an angle pack, which also holds the shallower depths.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AnglesReport {
    /// The mixture, summing to 1.
    pub variances: [f64; 4],
    /// The gain per qubit at unit variance: `V_p`, or the mean over the draws of a training.
    pub value: f64,
    /// The cost angles at unit variance.
    pub gamma: Vec<f64>,
    /// The mixer angles.
    pub beta: Vec<f64>,
    /// How trained angles do on draws that were held out.
    pub training: Option<TrainingSummary>,
    /// Things that the user should know.
    pub warnings: Vec<String>,
    pack: Pack,
}

impl Serialize for AnglesReport {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Trained<'a> {
            #[serde(flatten)]
            pack: Tagged<'a, Pack>,
            #[serde(flatten)]
            training: &'a TrainingSummary,
            warnings: &'a [String],
        }
        let (pack, warnings) = (self.pack.tagged(), &self.warnings);
        match &self.training {
            Some(training) => Trained { pack, training, warnings }.serialize(serializer),
            None => pack.serialize(serializer),
        }
    }
}

/// Designs the angles that maximise `V_p`, or evaluates given ones.
pub fn angles(options: &AnglesOptions, runtime: &Runtime) -> Result<AnglesReport> {
    options.run(&mut Context::new(runtime))
}

impl Command for AnglesOptions {
    type Report = AnglesReport;
    const NAME: &str = "angles";
    const ABOUT: &str =
        "Design angles on the infinite spin glass, or train them on your own channels";
    const NOTES: &str = "Angles here are at unit variance: a circuit divides gamma by the square root of its \
    cost's field variance.\n\nExamples:\n  risqc angles -p 5 --variances 0,0.2,0.5,0.3 -o pack.json\n  \
    risqc angles --train \"stack.npy:[{i}]\" --dictionary 2bit -o site.json";

    fn run(&self, context: &mut Context) -> Result<AnglesReport> {
        self.output.iter().try_for_each(|path| check_writable(path))?;
        let (pack, training) = context.install(|context| match self.train.stack()? {
            Some(stack) => {
                self.trained(stack, context).map(|(pack, summary)| (pack, Some(summary)))
            }
            None => Ok((self.designed(&context.runtime)?, None)),
        })?;
        self.output.iter().try_for_each(|path| pack.save(path))?;
        let DesignedAngles { value, angles } = pack.deepest().clone();
        let (gamma, beta) = (angles.gamma().to_vec(), angles.beta().to_vec());
        let (variances, warnings) = (pack.variances.variances(), context.take_warnings());
        Ok(AnglesReport { variances, value, gamma, beta, training, warnings, pack })
    }
}

impl AnglesOptions {
    fn designed(&self, runtime: &Runtime) -> Result<Pack> {
        let mixture =
            if self.variances.is_empty() { Mixture::PAIRS } else { Mixture::new(&self.variances)? };
        let starts = checked_starts(self.starts.unwrap_or(designer::DEFAULT_STARTS))?;
        let depth = self.depth.unwrap_or(DEFAULT_DEPTH);
        let Some(angles) = Angles::given(&self.gamma, &self.beta, self.depth)? else {
            return designer::design(mixture, depth, starts, self.seed, runtime);
        };
        let value = vp::value(&mixture, &angles)?;
        Ok(Pack::new(mixture, vec![DesignedAngles { value, angles }]))
    }

    fn trained(
        &self,
        stack: &ProblemOptions,
        context: &mut Context,
    ) -> Result<(Pack, TrainingSummary)> {
        let given = [
            ("variances", !self.variances.is_empty()),
            ("gamma", !self.gamma.is_empty()),
            ("beta", !self.beta.is_empty()),
            ("starts", self.starts.is_some()),
        ];
        if let Some((option, _)) = given.into_iter().find(|given| given.1) {
            refuse!("`{option}` is for the spin glass, and `train` takes its place"; "leave out one of them");
        }
        stack.check_not_overwritten(self.output.as_deref())?;
        let [training, held_out] = training::split(stack, context)?;
        let (pack, summary) =
            train(&training, &held_out, self.depth.unwrap_or(DEFAULT_DEPTH), &context.runtime)?;
        context.warn((summary.held_out_share < POOR_SHARE).then(|| format!(
            "these draws differ so much that one pack has only {:.2} of the gain of tuning each; `angles=tuned` does that",
            summary.held_out_share
        )));
        Ok((pack, summary))
    }
}
