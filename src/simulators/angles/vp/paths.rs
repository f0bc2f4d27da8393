//! One spin in the Gaussian field of all the others, as a sum over the paths of its density matrix.
//!
//! During a cost layer a path is on the diagonal, or off it with a sign `xi` (a *blip*, as in the
//! spin-boson model). A blip at layer s is damped by `exp(-dephasing)`. Through its coupling `K` to
//! an earlier layer, it weights a blip `xi'` there by `exp(-xi xi' Re K)` and turns a diagonal
//! entry `eta` by `exp(-i xi eta Im K)`.
//!
//! Walking back from the measurement, the later blips fix those fields, so the two diagonal entries
//! travel together: a tree of `3^p` paths in real arithmetic, halved again because reversing every
//! blip changes nothing that is read. A correlation is the derivative of the sum by the field at
//! one layer. Its own derivatives come from the same walk on dual numbers.

use num_complex::Complex64;
use risqc_base::numeric::dual::{Dual, RealOrDual};
use risqc_base::parallel::par_map;
use risqc_base::runtime::checkpoint;

/// Each layer triples the time, and one value at this depth takes most of a minute.
pub(crate) const MAX_DEPTH: usize = 20;

/// Trees deeper than this are cut into subtrees for the threads.
const SERIAL_DEPTH: usize = 8;
const MAX_FORCED_LAYERS: usize = 4;

/// What one layer does to the spin, or a derivative by each of those quantities.
#[derive(Default)]
pub(super) struct BathLayer {
    pub beta: f64,
    pub dephasing: f64,
    /// `K` to each earlier layer.
    pub couplings: Vec<Complex64>,
}

/// The layers so far, as the factors that the walk multiplies.
#[derive(Default)]
pub(super) struct GaussianBath {
    layers: Vec<LayerFactors>,
}

struct LayerFactors {
    cos: f64,
    sin: f64,
    damping: f64,
    /// What a blip of sign +1, and of sign -1, does to each earlier layer.
    influence: [Vec<BlipField<f64>>; 2],
}

/// The effect of later blips on one layer.
#[derive(Clone, Copy, Default)]
struct BlipField<T> {
    /// The real and imaginary parts of the turn of the diagonal entry +1.
    turn: [T; 2],
    /// The weights of blips of sign +1 and -1.
    weights: [T; 2],
}

impl<T: RealOrDual> BlipField<T> {
    #[inline(always)]
    fn times(self, other: &BlipField<f64>) -> Self {
        let ([re, im], [cos, sin]) = (self.turn, other.turn);
        let weights = [self.weights[0] * other.weights[0], self.weights[1] * other.weights[1]];
        Self { turn: [re * cos - im * sin, re * sin + im * cos], weights }
    }
}

/// Components along Z, 1, X and Y: of the observable going back, or of the state coming forward.
#[derive(Clone, Copy, Default)]
struct Bloch<T> {
    z: T,
    unit: T,
    x: T,
    y: T,
}

/// Derivatives of the sum over paths.
#[derive(Clone, Default)]
struct PathSums<T> {
    /// By the real and imaginary parts of the field at each layer.
    field: [[T; 2]; MAX_DEPTH],
    beta: [T; MAX_DEPTH],
    dephasing: [T; MAX_DEPTH],
    coupling: [[[T; 2]; MAX_DEPTH]; MAX_DEPTH],
}

impl GaussianBath {
    pub(super) fn push(&mut self, layer: &BathLayer) {
        let influence = [1.0, -1.0].map(|sign| {
            let field = |k: Complex64| BlipField {
                turn: [k.im.cos(), -k.im.sin()],
                weights: [(-k.re).exp(), k.re.exp()],
            };
            layer.couplings.iter().map(|coupling| field(coupling * sign)).collect()
        });
        let (sin, cos) = (2.0 * layer.beta).sin_cos();
        self.layers.push(LayerFactors { cos, sin, damping: (-layer.dephasing).exp(), influence });
    }

    /// The correlation of Z at each layer with Z after the last.
    pub(super) fn correlations(&self) -> Vec<Complex64> {
        let none = vec![BlipField { turn: [1.0, 0.0], weights: [1.0; 2] }; self.layers.len()];
        let parts = self.walk::<f64, false>(&none);
        let at = |r: usize| {
            parts.iter().map(|part| -Complex64::new(part.field[r][1], part.field[r][0])).sum()
        };
        (0..none.len()).map(at).collect()
    }

    /// The derivatives of `sum_r Re(conj(weights[r]) g[r])`, where `g` holds the correlations
    /// after as many layers as there are weights.
    pub(super) fn sensitivities(&self, weights: &[Complex64]) -> Vec<BathLayer> {
        let one_plus = |slope| Dual { value: 1.0, slope };
        let nudge = |weight: &Complex64| BlipField {
            turn: [one_plus(0.0), Dual { value: 0.0, slope: weight.re }],
            weights: [one_plus(weight.im), one_plus(-weight.im)],
        };
        let parts = self.walk::<Dual, true>(&weights.iter().map(nudge).collect::<Vec<_>>());
        let total = |pick: &dyn Fn(&PathSums<Dual>) -> Dual| {
            parts.iter().map(|part| pick(part).slope).sum()
        };
        let layer = |s: usize| BathLayer {
            beta: total(&|part| part.beta[s]),
            dephasing: total(&|part| part.dephasing[s]),
            couplings: (0..s)
                .map(|r| {
                    Complex64::new(
                        total(&|part| part.coupling[s][r][0]),
                        total(&|part| part.coupling[s][r][1]),
                    )
                })
                .collect(),
        };
        (0..weights.len()).map(layer).collect()
    }

    /// Sums over each subtree. The cuts depend on the depth alone, so threads do not change results.
    fn walk<T: RealOrDual, const ALL: bool>(&self, fields: &[BlipField<T>]) -> Vec<PathSums<T>> {
        let depth = fields.len();
        let forced_layers = depth.saturating_sub(SERIAL_DEPTH).min(MAX_FORCED_LAYERS);
        let subtree = |code: usize| {
            let mut walk = PathWalk::<T, ALL> {
                layers: &self.layers,
                forced: [None; MAX_DEPTH],
                fields: [[BlipField::default(); MAX_DEPTH]; MAX_DEPTH + 1],
                sums: PathSums::default(),
            };
            for digit in 0..forced_layers {
                walk.forced[depth - 1 - digit] = Some(code / 3usize.pow(digit as u32) % 3);
            }
            walk.fields[MAX_DEPTH][..depth].copy_from_slice(fields);
            walk.visit::<false>(
                depth - 1,
                MAX_DEPTH,
                Bloch { z: T::from(1.0), ..Bloch::default() },
            );
            walk.sums
        };
        match forced_layers {
            0 => vec![subtree(0)],
            _ => par_map(0..3usize.pow(forced_layers as u32), subtree),
        }
    }
}

/// The branch that stays on the diagonal; branches 0 and 1 are the blips of sign +1 and -1.
const DIAGONAL: usize = 2;

/// A depth-first walk. With `ALL` it sums every derivative, and otherwise those by the fields.
struct PathWalk<'a, T, const ALL: bool> {
    layers: &'a [LayerFactors],
    /// The only branch to take at a layer.
    forced: [Option<usize>; MAX_DEPTH],
    /// Row s holds the fields below the current blip at layer s; the last row, those before any.
    fields: [[BlipField<T>; MAX_DEPTH]; MAX_DEPTH + 1],
    sums: PathSums<T>,
}

impl<T: RealOrDual, const ALL: bool> PathWalk<'_, T, ALL> {
    /// The state before `layer`.
    #[inline(always)]
    fn before<const FIRST: bool>(
        &mut self,
        layer: usize,
        row: usize,
        observable: Bloch<T>,
    ) -> Bloch<T> {
        match layer {
            _ if FIRST || layer == 0 => {
                Bloch { unit: T::from(1.0), x: T::from(1.0), ..Bloch::default() }
            }
            // Two thirds of all nodes are leaves, so they are inlined into their parents.
            1 => self.visit::<true>(0, row, observable),
            _ => self.recurse(layer - 1, row, observable),
        }
    }

    #[inline(never)]
    fn recurse(&mut self, layer: usize, row: usize, observable: Bloch<T>) -> Bloch<T> {
        if layer >= SERIAL_DEPTH {
            checkpoint();
        }
        self.visit::<false>(layer, row, observable)
    }

    /// Takes the observable back through `layer`, and returns the state after that layer.
    #[inline(always)]
    fn visit<const FIRST: bool>(&mut self, layer: usize, row: usize, after: Bloch<T>) -> Bloch<T> {
        let LayerFactors { cos, sin, damping, ref influence } = self.layers[layer];
        let (field, forced) = (self.fields[row][layer], self.forced[layer]);
        let takes = |branch| FIRST || forced.is_none_or(|only| only == branch);
        let (z, y) = (after.z * cos - after.y * sin, after.z * sin + after.y * cos);
        let mut state = Bloch::<T>::default();

        if takes(DIAGONAL) {
            let [re, im] = field.turn;
            let (z, unit) = (z * re - after.unit * im, z * im + after.unit * re);
            let earlier = self.before::<FIRST>(layer, row, Bloch { z, unit, ..Bloch::default() });
            self.sums.field[layer][1] += unit * earlier.z - z * earlier.unit;
            state.z = earlier.z * re + earlier.unit * im;
            state.unit = earlier.unit * re - earlier.z * im;
        }
        // The latest blip of a path stands for its mirror image too.
        let copies = if row == MAX_DEPTH { [2.0, 0.0] } else { [1.0, 1.0] };
        for (branch, sign) in [(0, 1.0), (1, -1.0)] {
            if !takes(branch) || copies[branch] == 0.0 {
                continue;
            }
            let factor = field.weights[branch] * (0.5 * damping * copies[branch]);
            let x = (after.x + y * sign) * factor;
            if !FIRST {
                for (r, influence) in influence[branch].iter().enumerate() {
                    self.fields[layer][r] = self.fields[row][r].times(influence);
                }
                self.credit_couplings(layer, -sign);
            }
            let earlier =
                self.before::<FIRST>(layer, layer, Bloch { x, y: x * sign, ..Bloch::default() });
            if !FIRST {
                self.credit_couplings(layer, sign);
            }
            let amplitude = earlier.x + earlier.y * sign;
            self.sums.field[layer][0] += x * amplitude * -sign;
            if ALL {
                self.sums.dephasing[layer] += -(x * amplitude);
            }
            state.x += amplitude * factor;
            state.y += amplitude * factor * sign;
        }
        if ALL {
            self.sums.beta[layer] += (z * state.y - y * state.z) * 2.0;
        }
        Bloch { z: state.z * cos + state.y * sin, y: state.y * cos - state.z * sin, ..state }
    }

    /// A blip's couplings act as fields on all that lies below it, so their derivatives are what
    /// the field sums gain there. This is called with opposite signs before and after.
    #[inline(always)]
    fn credit_couplings(&mut self, layer: usize, sign: f64) {
        if ALL {
            for (sum, field) in self.sums.coupling[layer][..layer].iter_mut().zip(&self.sums.field)
            {
                sum[0] += field[0] * sign;
                sum[1] += field[1] * sign;
            }
        }
    }
}
