//! Tells when a path's rate edges still fire but no longer change anything.
//!
//! Markov chains mark their final states with such loops, and an unbounded query must see through
//! them to be decided.

use super::*;

/// Whether some edge that races can change the state. `None` if every such edge always does.
/// `is_counted` says whether a query counts an edge's firings.
pub(super) fn can_move(
    model: &Model,
    is_kept: &dyn Fn(&Edge) -> bool,
    is_counted: &dyn Fn(EdgeId) -> bool,
) -> Option<Expression> {
    let may_idle = std::cell::Cell::new(false);
    let fires = |edge: &Edge| {
        Expression::compare(
            Comparison::Greater,
            model.current_rate(edge, &Expression::clone),
            Expression::real(0.0),
        )
    };
    let moves = |id: EdgeId| {
        let edge = &model.edges[id];
        let changes = Expression::any(
            edge.outcomes
                .iter()
                .map(|outcome| changes(model, edge, outcome)),
        );
        let changes = if is_counted(id) {
            Expression::bool(true)
        } else {
            changes
        };
        may_idle.set(may_idle.get() || changes.as_constant() != Some(Value::Bool(true)));
        Expression::all([fires(edge), changes])
    };
    let races =
        |(_, edge): &(EdgeId, &Edge)| matches!(edge.timing, Timing::Rate(_)) && is_kept(edge);
    let alone = model.edges.iter().filter(races).map(|(id, _)| moves(id));
    let members = |synchronisation: &Synchronisation| synchronisation.parties.concat();
    let matters = |synchronisation: &&Synchronisation| {
        members(synchronisation)
            .iter()
            .any(|&id| is_kept(&model.edges[id]))
    };
    let together = model
        .synchronisations
        .values()
        .filter(matters)
        .map(|synchronisation| {
            let is_ready = |party: &Vec<EdgeId>| {
                Expression::any(party.iter().map(|&id| fires(&model.edges[id])))
            };
            let kept = members(synchronisation)
                .into_iter()
                .filter(|&id| is_kept(&model.edges[id]));
            Expression::all(
                synchronisation
                    .parties
                    .iter()
                    .map(is_ready)
                    .chain([Expression::any(kept.map(moves))]),
            )
        });
    let condition = Expression::any(alone.chain(together).collect::<Vec<_>>());
    may_idle.get().then_some(condition)
}

fn changes(model: &Model, edge: &Edge, outcome: &Outcome) -> Expression {
    let tokens = |arcs: &[PlaceArc]| {
        arcs.iter()
            .map(|arc| (arc.place, arc.tokens))
            .collect::<BTreeSet<_>>()
    };
    let always = outcome.target != edge.source
        || tokens(&edge.inputs) != tokens(&outcome.outputs)
        || outcome.emit.is_some()
        || !outcome.effect.is_empty();
    let differs = |Update {
                       target,
                       value,
                       span,
                   }: &Update| {
        let old = target.read(value.value_type, *span);
        match &value.kind {
            ExpressionKind::Binary(Binary::Add | Binary::Subtract, left, right)
                if left.kind == old.kind
                    && matches!(right.as_constant(), Some(Value::Int(step)) if step != 0) =>
            {
                Expression::bool(true)
            }
            _ => Expression::compare(Comparison::NotEqual, old, value.clone()),
        }
    };
    let mut differences: Vec<_> = outcome
        .updates
        .iter()
        .map(differs)
        .chain([Expression::bool(always)])
        .collect();
    differences.sort_by_key(|difference| difference.as_constant().is_none());
    let is_possible = match model.range(&outcome.weight).low > 0.0 {
        true => Expression::bool(true),
        false => Expression::compare(
            Comparison::Greater,
            outcome.weight.clone(),
            Expression::real(0.0),
        ),
    };
    Expression::all([is_possible, Expression::any(differences)])
}
