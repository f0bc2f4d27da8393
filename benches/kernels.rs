//! Times the hot kernels on one thread, each beside a plain loop over as much memory.
//!
//! `cargo bench` runs all, and `cargo bench -- gradient` those with that word in their name.

use std::hint::black_box;
use std::time::{Duration, Instant};

use risqc::ndarray::Array2;
use risqc::{
    Angles, Compiler, Complex64, Device, Dictionary, Method, Objective, Problem, Runtime,
    Simulator, Surface,
};

/// The shortest of the runs that fit in a second, in seconds.
fn best_time<T>(mut work: impl FnMut() -> risqc::Result<T>) -> risqc::Result<f64> {
    let (started, mut best) = (Instant::now(), Duration::MAX);
    while started.elapsed() < Duration::from_secs(1) {
        let run = Instant::now();
        black_box(work()?);
        best = best.min(run.elapsed());
    }
    Ok(best.as_secs_f64())
}

/// A square channel with entries that look random.
fn problem(elements: usize, dictionary: &str, order: u32) -> risqc::Result<Problem> {
    let entry = |(row, column)| Complex64::cis(((row * 31 + column * 17 + 3) as f64).powf(2.3));
    let channel = Array2::from_shape_fn((elements, elements), entry) / (elements as f64).sqrt();
    Ok(Surface::new(channel, Dictionary::named(dictionary)?)?.with_order(order)?.into())
}

fn main() -> risqc::Result<()> {
    let wanted = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    let runtime = Runtime::default().with_threads(1);
    let mut amplitudes = vec![Complex64::ONE; 1 << 16];
    let pass = best_time(|| {
        amplitudes.iter_mut().for_each(|amplitude| *amplitude *= black_box(Complex64::I));
        Ok(())
    })?;
    println!("| Kernel | Milliseconds | Plain passes over 2^16 amplitudes |\n|---|---|---|");
    let row = |name: &str, work: &dyn Fn() -> risqc::Result<f64>| {
        if name.contains(&wanted) {
            let seconds = best_time(work)?;
            println!("| {name} | {:.3} | {:.1} |", 1e3 * seconds, seconds / pass);
        }
        Ok::<_, risqc::Error>(())
    };

    let cases = [
        ("state vector, 16 qubits, p = 3", problem(8, "qpsk", 2)?, Method::Statevector, 3),
        (
            "state vector, 20 qubits, order 4, p = 3",
            problem(4, "learned", 4)?,
            Method::Statevector,
            3,
        ),
        ("closed form, 250 qubits", problem(50, "learned", 2)?, Method::ClosedForm, 1),
        ("semiclassical, 80 qubits, p = 3", problem(16, "learned", 2)?, Method::Semiclassical, 3),
        ("MPS, 30 qubits, p = 1", problem(6, "learned", 2)?, Method::Mps, 1),
        ("Pauli paths, 20 qubits, p = 2", problem(4, "learned", 2)?, Method::Pauli, 2),
    ];
    for (name, problem, method, depth) in cases {
        let angles = Angles::auto(&problem, depth, &runtime)?;
        let simulator = Simulator::new(problem)
            .with_method(method)
            .with_bond(32)
            .with_weight(4)
            .with_runtime(&runtime);
        row(name, &|| simulator.expectation(&angles))?;
        if method == Method::Statevector {
            row(&format!("{name}: gradient"), &|| Ok(simulator.gradient(&angles)?.mean_cost))?;
        }
    }

    let dense = problem(12, "learned", 2)?;
    let angles = Angles::auto(&dense, 3, &runtime)?;
    for device in ["line", "ibm_kingston"] {
        let compiler = Compiler::new(Device::named(device)?)
            .with_objective(Objective::Gates)
            .with_runtime(&runtime);
        row(&format!("compile and prove, 60 qubits, p = 3, {device}"), &|| {
            Ok(compiler.compile(&dense, &angles)?.text().len() as f64)
        })?;
    }
    Ok(())
}
