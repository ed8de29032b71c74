//! The variant in which the runtime's tilter makes every random decision but those of noise.

use super::*;
use crate::runtime::tilt::{BINS, OptionId};

impl<'a> Generator<'a> {
    pub(super) fn is_tilted(&self) -> bool {
        self.plan.tilt_features.is_some()
    }

    /// The rate edges are the first options, and the alarms the next.
    pub(super) fn add_first_options(&self) {
        let edges = self
            .agenda
            .alarms
            .iter()
            .map(|alarm| self.plan.units[alarm.1].task.edges().first());
        let span =
            |edge: Option<&EdgeId>| edge.map_or(Span::NONE, |&edge| self.model.edges[edge].span);
        for edge in self.race.edges.iter().map(Some).chain(edges) {
            self.new_options([span(edge)]);
        }
    }

    fn new_options(&self, spans: impl IntoIterator<Item = Span>) -> OptionId {
        let options = &mut self.sites.borrow_mut().options;
        let first = options.len() as OptionId;
        options.extend(spans.into_iter().zip(0..));
        first
    }

    fn offer(&self, option: Term<'a>, weight: Term<'a>) {
        self.code.help(Helper::Offer, Kind::Int, &[option, weight]);
    }

    /// The plan's outputs are the scores.
    pub(super) fn show_tilter(&self) {
        self.evaluate_outputs();
        self.code.help(Helper::Look, Kind::Int, &[]);
    }

    pub(super) fn tilted_total(&self) -> Term<'a> {
        self.code.help(Helper::Race, Kind::Real, &[self.earliest()])
    }

    pub(super) fn tilted_winner(&self) -> Term<'a> {
        self.code.help(Helper::Win, Kind::Int, &[])
    }

    /// Some weight is positive.
    pub(super) fn tilted_pick(
        &self,
        weights: &[Term<'a>],
        spans: impl Iterator<Item = Span>,
    ) -> Term<'a> {
        let first = i64::from(self.new_options(spans));
        for (option, &weight) in (first..).zip(weights) {
            self.offer(self.code.int(option), weight);
        }
        self.code.help(Helper::Choose, Kind::Int, &[]) - first
    }

    /// One of the first `count` ringing alarms. If all weigh nothing it is the first, which then
    /// finds that out for itself.
    pub(super) fn tilted_tie(&self, first: Term<'a>, count: Term<'a>) -> Term<'a> {
        let (code, offset) = (self.code, self.race.edges.len() as i64);
        let (weighings, rank) = (self.weighings(), code.cell(code.int(0)));
        // A weight never draws, so no other decision comes between the offers.
        code.repeat(|| {
            let alarm = self.nth_ringing(rank.get());
            self.offer(alarm + offset, self.dispatch(alarm, weighings, Kind::Real));
            rank.set(rank.get() + 1);
            code.break_if(rank.get().ge(count));
        });
        let option = code.help(Helper::Choose, Kind::Int, &[]);
        option.lt(0).select(first, option - offset)
    }

    pub(super) fn tilted_draw(
        &self,
        distribution: Distribution,
        values: &[Term<'a>],
        span: Span,
    ) -> Term<'a> {
        let fault = Fault::new(FaultKind::BadParameter(distribution), span);
        let site = push(&mut self.sites.borrow_mut().draws, (distribution, fault));
        let count = match distribution {
            Distribution::Bernoulli => 2,
            Distribution::Pick => values.len(),
            _ => BINS,
        };
        let first = self.new_options(std::iter::repeat_n(span, count));
        let arguments = [
            self.number(site),
            self.fill_scratch(values),
            self.code.int(first.into()),
        ];
        self.help_checked(
            Helper::Draw,
            kind_of(distribution.result_type()),
            &arguments,
        )
    }
}
