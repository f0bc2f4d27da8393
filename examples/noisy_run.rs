//! From a matrix to scored shots under a chip's noise, beside the classical answer.

use risqc::ndarray::Array2;
use risqc::{
    Angles, Compiler, Complex64, Device, DeviceSimulator, Dictionary, Problem, Prune, Runtime,
    Scorer, Surface,
};

fn main() -> risqc::Result<()> {
    let runtime = Runtime::default();
    let channel = Array2::from_shape_fn((3, 5), |(k, n)| Complex64::cis((1 + k * n * n) as f64));
    let problem = Problem::from(Surface::new(channel, Dictionary::named("qpsk")?)?);
    let angles = Angles::auto(&problem, 2, &runtime)?;

    // Pruning keeps the terms that are worth their noise, and tunes the angles for those.
    let device = Device::named("ibm_kingston")?;
    let program =
        Compiler::new(device.clone()).with_prune(Prune::Auto).compile(&problem, &angles)?;
    println!("the forecast gain is {:?}", program.forecast(&device, &runtime)?.predicted_gain);

    let run = DeviceSimulator::noisy(&device)?.with_idle(true).run(&program, 1000, 0)?;
    let shots = run.shots.expect("1000 shots were asked for");
    let score = Scorer::default().score(&shots)?;
    println!("{:?} shots have the normalised ratio {:?}", shots.origin(), score.normalised_ratio);

    let (polished, classical) = (shots.polished(), problem.solve(&runtime)?);
    println!("the polished shot has the power {:?}", polished.power);
    println!("the classical solver finds {:?} ({})", classical.power, classical.status);
    Ok(())
}
