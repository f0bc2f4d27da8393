//! Gives the inputs of a parametric program their values.
//!
//! An optimiser binds hundreds of times, so the text is printed once with a gap for each angle that
//! varies, and binding only fills the gaps. The proof for all values covers every bound program.

use std::fmt::Write;

use flate2::Crc;
use risqc_base::{Result, refuse};
use risqc_simulators::angles::Angles;

use super::Program;
use crate::circuit::{Affine, Angle, AngleInput, ProgramListing};
use crate::emit::Style;
use crate::manifest::Manifest;
use crate::native::{principal, tidy};

#[derive(Debug)]
pub(super) struct Template {
    pub listing: ProgramListing<Affine>,
    inputs: Vec<AngleInput>,
    /// The text of a bound program without the angles that vary, and the same without white space,
    /// as the checksum takes it.
    texts: [String; 2],
    gaps: Vec<Gap>,
}

#[derive(Debug)]
struct Gap {
    gate: usize,
    angle: usize,
    /// Where it lies in each of the two texts.
    places: [usize; 2],
}

impl Template {
    pub(super) fn new(listing: ProgramListing<Affine>, style: Style) -> Self {
        let mut places = Vec::new();
        let text = style.text_with(&listing, &[], |text, angle| match angle.fixed() {
            Some(_) => style.spell(text, angle),
            None => places.push(text.len()),
        });
        let varying = listing.circuit.gates.iter().enumerate().flat_map(|(position, gate)| {
            let angles = (0..gate.kind.angles()).filter(|&at| gate.angles[at].fixed().is_none());
            angles.map(move |angle| (position, angle))
        });
        let (mut compact, mut gaps, mut done) = (String::new(), Vec::new(), 0);
        for ((gate, angle), place) in varying.zip(places) {
            compact.extend(text[done..place].split_ascii_whitespace());
            gaps.push(Gap { gate, angle, places: [place, compact.len()] });
            done = place;
        }
        compact.extend(text[done..].split_ascii_whitespace());
        Self { inputs: listing.inputs(), listing, texts: [text, compact], gaps }
    }

    fn value(&self, gap: &Gap, angles: &Angles) -> f64 {
        tidy(principal(self.listing.circuit.gates[gap.gate].angles[gap.angle].at(angles)))
    }

    pub(super) fn at(&self, angles: &Angles) -> ProgramListing {
        let mut parsed = self.listing.map(Affine::constant);
        for gap in &self.gaps {
            parsed.circuit.gates[gap.gate].angles[gap.angle] = self.value(gap, angles);
        }
        parsed
    }

    /// Turns the listing at any angles into that at these, and gives its text and checksum.
    fn fill(&self, parsed: &mut ProgramListing, angles: &Angles) -> (String, u32) {
        let room = |text: &String| String::with_capacity(text.len() + 20 * self.gaps.len());
        let (mut filled, mut done, mut number) =
            (self.texts.each_ref().map(room), [0; 2], String::new());
        for gap in &self.gaps {
            let value = self.value(gap, angles);
            parsed.circuit.gates[gap.gate].angles[gap.angle] = value;
            number.clear();
            write!(number, "{value}").expect("a string takes any text");
            for (which, text) in filled.iter_mut().enumerate() {
                text.extend([&self.texts[which][done[which]..gap.places[which]], &number]);
            }
            done = gap.places;
        }
        let ([text, compact], mut crc) = (filled, Crc::new());
        crc.update(compact.as_bytes());
        crc.update(&self.texts[1].as_bytes()[done[1]..]);
        (text + &self.texts[0][done[0]..], crc.sum())
    }
}

impl Program {
    /// Whether gamma and beta are inputs of its text. Such a program runs only with values.
    pub fn is_parametric(&self) -> bool {
        self.template.is_some()
    }

    fn template_for(&self, angles: &Angles) -> Result<&Template> {
        let Some(template) = &self.template else {
            refuse!("{} has its angles built in", self.name(); "compile it with `parametric`");
        };
        if angles.depth() != self.depth() {
            refuse!(
                "gamma and beta have {} angles each, and {} has {} layers", angles.depth(), self.name(), self.depth();
                "give one of each for every layer"
            );
        }
        match self.manifest.own_angles {
            Some(_) => drop(self.ansatzes()?[0].with_angles(angles)?),
            None => angles.check_scale(self.problem.hamiltonian()?)?,
        }
        Ok(template)
    }

    /// The ordinary program that a parametric one is at these angles. It has the same gates.
    pub fn bind(&self, angles: &Angles) -> Result<Self> {
        let (template, mut parsed) = (self.template_for(angles)?, self.parsed.clone());
        let (text, program_crc32) = template.fill(&mut parsed, angles);
        let manifest = Manifest {
            program_crc32,
            parametric: false,
            angles: angles.clone(),
            ..self.manifest.clone()
        };
        Ok(Self::of(text, parsed, manifest, self.problem.clone()))
    }

    /// Each input of a parametric program, by its name in the text, with its value at these angles.
    ///
    /// They are sorted as Qiskit sorts parameters: the betas, then the gammas. An angle on which no
    /// gate depends, as that of a layer which pruning emptied, is no input.
    pub fn input_values(&self, angles: &Angles) -> Result<Vec<(String, f64)>> {
        let named = |&input: &AngleInput| (self.input_name(input), f64::of(input, angles));
        Ok(self.template_for(angles)?.inputs.iter().map(named).collect())
    }

    #[doc(hidden)]
    pub fn input_name(&self, input: AngleInput) -> String {
        self.manifest.style(&[]).name(input)
    }
}
