//! From a matrix to OpenQASM, and from counts to phases.

use risqc::ndarray::Array2;
use risqc::{Angles, Compiler, Complex64, Device, Dictionary, Problem, Runtime, Surface};

fn main() -> risqc::Result<()> {
    let channel = Array2::from_shape_fn((2, 3), |(k, n)| Complex64::cis((1 + k * n * n) as f64));
    let problem = Problem::from(Surface::new(channel, Dictionary::named("qpsk")?)?);
    let angles = Angles::auto(&problem, 2, &Runtime::default())?;

    let program = Compiler::new(Device::named("ibm_kingston")?).compile(&problem, &angles)?;
    println!("{}", program.text());

    // The counts that a run of that text returned.
    let shots = program.decode([("010011", 612), ("111000", 388)])?;
    println!("phases {:?} give the power {:?}", shots.best().phases, shots.best_power());
    Ok(())
}
