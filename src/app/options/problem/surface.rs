//! Problems that are a channel: its hops, its elements and their groups.

use std::path::Path;

use risqc_base::refuse;
use risqc_files::arrays::Pairing;
use risqc_files::costs::{Likeness, matrix_likeness, text_likeness};
use risqc_files::states;
use risqc_model::problem::{Dictionary, Grouping, Link, Surface};

use super::{Extent, ProblemOptions};
use crate::app::command::Context;
use crate::app::source::Source;
use crate::{ProblemKind, Result};

/// The search for a precoder has a fixed seed, so that the user's seed never changes the cost.
const BEAM_SEED: u64 = 0;

impl ProblemOptions {
    /// What an element can reflect.
    pub(super) fn element_dictionary(&self, context: &mut Context) -> Result<Dictionary> {
        match (&context.inputs.states, &self.states) {
            (Some(known), _) => Ok(known.clone()),
            (None, Some(_)) if self.dictionary.is_some() => {
                refuse!("`states` and `dictionary` both say what an element can reflect"; "give one of them")
            }
            (None, Some(given)) => {
                let mut notes = Vec::new();
                let states = states::read(given, self.frequency, &mut notes)?;
                context.warn(notes);
                let read = Dictionary::from_states(&states).map_err(|error| error.within(given))?;
                Ok(context.inputs.states.insert(read).clone())
            }
            (None, None) if self.frequency.is_some() => {
                refuse!("`frequency` picks a point of Touchstone files, and there are none"; "add `states=a.s1p,b.s1p`")
            }
            (None, None) => context.dictionary(self.dictionary.as_deref()),
        }
    }

    fn grouping(&self) -> Result<Option<Grouping>> {
        let shape = match self.shape {
            Some(Extent::Run(length)) => {
                refuse!("`shape` is {length}"; "give rows and columns, as in `shape=10x10`")
            }
            Some(Extent::Grid(shape)) => Some(shape),
            None => None,
        };
        let grouping = match self.group {
            Some(Extent::Grid(tile)) => Some(Grouping::tiles(tile, tile)),
            Some(Extent::Run(length)) => Some(Grouping::runs(length)),
            None => shape.map(|_| Grouping::runs(1)),
        };
        Ok(grouping.map(|grouping| grouping.with_shape(shape)))
    }

    /// Whether the precoder is the word `joint`, and not a file of that name.
    pub(super) fn is_joint(&self) -> bool {
        let word = self.precoder.as_ref().and_then(Source::selector);
        word.is_some_and(|word| word.eq_ignore_ascii_case("joint") && !Path::new(word).is_file())
    }

    /// Warns of a matrix that looks like another kind of problem. A file that plainly is one is
    /// refused, unless another option shows that the user means a channel.
    fn check_is_channel(&self, likeness: Option<Likeness>, context: &mut Context) -> Result<()> {
        let source = &self.source;
        let Some(Likeness { what, remedy, is_plain }) =
            likeness.filter(|_| self.kind != Some(ProblemKind::Channel))
        else {
            return Ok(());
        };
        let has_channel_options = self.dictionary.is_some()
            || self.states.is_some()
            || self.order.is_some()
            || self.sources().count() > 1;
        if is_plain && source.is_from_file() && !has_channel_options {
            refuse!("{source} is {what}, not a channel"; "{remedy}; if it is a channel after all, use `as=channel`");
        }
        context.warn([format!("{source} is read as a channel, but looks like {what}; for that {remedy}, and otherwise `as=channel`")]);
        Ok(())
    }

    /// The surface, and the command-line arguments that would name it again.
    pub(super) fn surface(&self, context: &mut Context) -> Result<(Surface, String)> {
        let source = &self.source;
        let (dictionary, grouping) = (self.element_dictionary(context)?, self.grouping()?);
        let file = source.selector().filter(|_| self.pairing.form.is_none());
        if let Some(Likeness { what, remedy, .. }) =
            file.filter(|_| self.kind.is_none()).and_then(|file| text_likeness(Path::new(file)))
        {
            refuse!("{source} is {what}, not a channel"; "{remedy}");
        }
        let channel = source.select(&self.pairing)?;
        self.check_is_channel(matrix_likeness(&channel.values), context)?;
        context.warn(channel.notes);
        let (mut link, mut origin) = (Link::from(channel.values), channel.source.clone());
        let hops: [(_, _, fn(_, _) -> _); 3] = [
            ("incident", self.incident.as_ref(), Link::with_incident),
            ("precoder", self.precoder.as_ref().filter(|_| !self.is_joint()), Link::with_precoder),
            ("direct", self.direct.as_ref(), Link::with_direct),
        ];
        for (option, hop, add) in hops {
            let Some(hop) = hop else { continue };
            let found = hop.select(&Pairing::default())?;
            context.warn(found.notes);
            // Manifests store this, as the arguments that would name the problem again.
            origin += &format!(" --{option} {}", found.source);
            link = add(link, found.values);
        }
        if self.subcarriers {
            (link, origin) = (link.with_subcarriers(), origin + " --subcarriers");
        }
        let build = |link: Link| {
            let surface = Surface::new(link, dictionary.clone())?;
            let surface = self.order.into_iter().try_fold(surface, Surface::with_order)?;
            grouping.into_iter().try_fold(surface, Surface::with_grouping)
        };
        let surface = link.leading(context.inputs.leading).and_then(|link| match self.is_joint() {
            true if self.minimize => refuse!("`precoder=joint` seeks the most power"; "give a precoder, or leave out `minimize`"),
            true => Surface::steered(link, BEAM_SEED, build),
            false => build(link),
        });
        let surface = surface.map_err(|error| error.within(&channel.source))?;
        if let Some(beam) = surface.beam() {
            origin += " --precoder joint";
            context.warn((beam.weights.len() == surface.ports() && surface.ports() > 1).then(|| {
                "the columns of `incident` are taken as antennas, and are as many as the channel's rows; if both are subcarriers, use `subcarriers=true` in place of `precoder`".to_owned()
            }));
        }
        // More rows than columns usually means a transposed channel. With subcarriers it is normal,
        // so that warning is dropped.
        let needless = surface.transposition().filter(|_| self.subcarriers);
        context.warn(
            surface.warnings().into_iter().filter(|warning| Some(warning) != needless.as_ref()),
        );
        Ok((surface, origin))
    }
}
