//! Chooses the method for a request: an exact one within the budget, or else the best estimate.

use itertools::Itertools;
use risqc_base::{Error, Result, refuse};

use super::ansatz::{Ansatz, Feature};
use super::estimator::{Capability, Estimator, Registration, Request, Suitability};
use super::warm_estimator::WarmEstimator;
use super::{METHODS, Method};

/// An exact method that is this quick is taken without asking whether a later one is quicker.
/// It is the predicted time of one layer on a state vector of 25 qubits.
const QUICK_SECONDS: f64 = 0.17;

/// A method that is ready to run.
pub struct Chosen {
    pub method: Method,
    pub title: &'static str,
    /// The circuit that it was prepared for.
    pub ansatz: Ansatz,
    pub estimator: Box<dyn Estimator>,
}

impl Chosen {
    pub fn seconds(&self) -> f64 {
        self.estimator.demand().map_or(f64::INFINITY, |demand| demand.seconds)
    }
}

#[doc(hidden)]
impl Method {
    pub fn name(self) -> &'static str {
        self.into()
    }

    pub(super) fn registration(self) -> Option<&'static Registration> {
        METHODS.iter().find(|(method, _)| *method == self).map(|(_, registration)| *registration)
    }

    pub fn can(self, capability: Capability) -> bool {
        self.registration().is_some_and(|it| it.capabilities.contains(&capability))
    }

    /// Refuses a capability that the method lacks, and names the methods that have it.
    pub(crate) fn check_can(self, capability: Capability) -> Result<()> {
        if self != Self::Auto && !self.can(capability) {
            let others = alternatives(|it| it.capabilities.contains(&capability));
            refuse!("the {} method gives no {capability}", self.name(); "use {others}");
        }
        Ok(())
    }

    /// Refuses more layers than the method can run.
    pub(crate) fn check_depth(self, depth: usize) -> Result<()> {
        match self.registration().filter(|it| depth > it.max_depth) {
            Some(Registration { title, max_depth, .. }) => refuse!(
                "{title} is for {}, and the depth is {depth}",
                if *max_depth == 1 { "one layer".into() } else { format!("1 to {max_depth} layers") };
                "give `depth={max_depth}`, or use {}", alternatives(|it| depth <= it.max_depth)
            ),
            None => Ok(()),
        }
    }

    /// Prepares this method, or for `Auto` the best one. A method refuses by name what it lacks.
    pub fn prepare(self, request: &Request) -> Result<Chosen> {
        let Some(registration) = self.registration() else { return choose(request) };
        let (ansatz, subject) = (&request.ansatz, format!("the {} method", self.name()));
        ansatz.check_supported(&subject, registration.features).map_err(|error| {
            let others = alternatives(|it| ansatz.check_supported("", it.features).is_ok());
            error.with_hint(format!("use {others}"))
        })?;
        self.check_depth(ansatz.depth())?;
        request.needs.iter().try_for_each(|&need| self.check_can(need))?;
        let estimator = match ansatz.warm_start() {
            Some(_) => Box::new(WarmEstimator::new(registration, request)?),
            None => (registration.prepare)(request)?,
        };
        Ok(Chosen { method: self, title: registration.title, ansatz: ansatz.clone(), estimator })
    }
}

/// The methods that pass a test, as a hint lists them.
fn alternatives(passes: impl Fn(&Registration) -> bool) -> String {
    let names = METHODS.iter().filter(|(_, it)| passes(it)).map(|(method, _)| method.name());
    format!("`method=auto`, or one of {}", names.format(", "))
}

/// The methods that are always exact, or the others.
fn methods(is_exact: bool) -> impl Iterator<Item = Method> {
    METHODS.iter().map(|it| it.0).filter(move |it| it.can(Capability::Exact) == is_exact)
}

/// The best exact method that fits the request's memory. It may take longer than the budget.
pub fn choose_exact(request: &Request) -> Option<Chosen> {
    let (mut slower, mut request) = (Vec::new(), request.clone());
    for method in methods(true) {
        let Ok(chosen) = method.prepare(&request) else { continue };
        let Ok(demand) = chosen.estimator.demand() else { continue };
        if demand.bytes > request.budget.bytes
            || chosen.estimator.suitability().0 != Suitability::Exact
        {
            continue;
        }
        let suffices = match request.shots {
            // Every compile makes a forecast, so a forecast compares all methods for the quickest.
            0 if request.needs.contains(&Capability::ErrorBound) => false,
            0 => demand.seconds <= QUICK_SECONDS.min(request.budget.seconds),
            _ => chosen.method.can(Capability::Shots),
        };
        if suffices {
            return Some(chosen);
        }
        // A method that has to plan its work can stop as soon as it falls behind this one.
        request.budget.seconds = request.budget.seconds.min(demand.seconds);
        slower.push((demand.seconds, chosen));
    }
    slower.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, chosen)| chosen)
}

/// The best method among those that are not always exact.
pub fn choose_estimate(request: &Request) -> Result<Chosen> {
    let candidates = methods(false).filter_map(|method| method.prepare(request).ok());
    let best = candidates.min_by_key(|chosen| chosen.estimator.suitability().0);
    best.ok_or_else(|| Error::internal("no simulation method takes this request"))
}

/// The best way to draw shots where the state vector is out of reach: the lattice if it can hold
/// the circuit, and else the semiclassical model. The model's shots are those of ordinary QAOA, so a
/// warm or multi-angle circuit gets an MPS in their place, or the lattice if it is pruned.
pub fn choose_sampler(request: &Request) -> Result<Chosen> {
    let lattice = Method::Lattice.prepare(request)?;
    match lattice.estimator.suitability().0 {
        Suitability::Unsuited if check_model_shots(&request.ansatz).is_ok() => {
            Method::Semiclassical.prepare(request)
        }
        Suitability::Unsuited if !request.ansatz.is_pruned() && request.errors.is_none() => {
            Method::Mps.prepare(request)
        }
        _ => Ok(lattice),
    }
}

/// Refuses a circuit whose shots the semiclassical model cannot stand in for.
pub fn check_model_shots(ansatz: &Ansatz) -> Result<()> {
    let features = &[Feature::Pruned, Feature::UnlikeLayers];
    ansatz
        .check_supported("the semiclassical sampler", features)
        .map_err(|error| error.with_hint("use the lattice or an MPS, or compile with `prune=auto`"))
}

fn choose(request: &Request) -> Result<Chosen> {
    let Some(exact) = choose_exact(request) else { return choose_estimate(request) };
    let lacks_shots = request.shots > 0 && !exact.method.can(Capability::Shots);
    let is_affordable = exact.seconds() <= request.budget.seconds;
    if is_affordable && !lacks_shots {
        return Ok(exact);
    }
    // A method that can truncate may need no truncation here, and then has exact shots too.
    let other = choose_estimate(request)?;
    let prefers_other = match is_affordable {
        true => other.estimator.suitability().0 == Suitability::Exact,
        false => other.seconds() < exact.seconds(),
    };
    Ok(if prefers_other { other } else { exact })
}
