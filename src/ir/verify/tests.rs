use super::*;

const SOUND: &str = "
    var x: real;
    chan c;
    fn twice(y: real) -> real { return 2 * y; }
    automaton A {
        initial location Up;
        flow x' = twice(x);
        Up -> Up when x > 1 emit c { let half = x / 2; x = half; }
        hear: on c;
    }
    query Pr(eventually[0, 1] x > 2);
    query Mean(at[1](x));";

/// Breaks a sound model, and expects the verifier to name the rule.
#[track_caller]
fn refuses(rule: &str, damage: impl FnOnce(&mut Model)) {
    let mut model = crate::sha::model_of(SOUND);
    damage(&mut model);
    let message = verify(&model).unwrap_err().message;
    assert!(message.contains(rule), "{message}");
}

fn sender(model: &mut Model) -> &mut Edge {
    &mut model.edges[EdgeId::new(0)]
}

fn node(kind: ExpressionKind, value_type: Type) -> Expression {
    Expression::new(kind, value_type, Span::NONE)
}

#[test]
fn ids_and_types_are_checked() {
    refuses("in range", |model| {
        sender(model).source = Some(LocationId::new(7))
    });
    refuses("in range", |model| {
        sender(model).guard = node(ExpressionKind::Variable(VariableId::new(99)), Type::Bool)
    });
    refuses("the type wanted", |model| {
        sender(model).weight = Expression::int(1)
    });
    refuses("well typed", |model| {
        sender(model).weight =
            Expression::binary(Binary::Add, Expression::time(), Expression::steps())
    });
    refuses("well typed", |model| {
        sender(model).weight = Expression::real(f64::NAN)
    });
    refuses("simulation plan", |model| {
        sender(model).guard = node(ExpressionKind::Fail(FaultKind::Zeno), Type::Bool)
    });
}

#[test]
fn edges_are_checked() {
    let coin = ExpressionKind::Draw(Distribution::Bernoulli, vec![Expression::real(0.5)]);
    refuses("no effects", |model| {
        sender(model).guard = node(coin, Type::Bool)
    });
    refuses("comes with a source", |model| sender(model).source = None);
    refuses("does not emit", |model| {
        sender(model).timing = Timing::On(ChannelChoice::fixed(ChannelId::new(0)))
    });
    refuses("only a start", |model| {
        let location = model.automata[AutomatonId::new(0)]
            .location_variable
            .unwrap();
        sender(model).outcomes[0].effect =
            vec![Statement::assign(location, Expression::int(0), Span::NONE)];
    });
}

#[test]
fn locals_and_functions_are_checked() {
    let twice = FunctionId::new(0);
    refuses("before it is read", |model| {
        sender(model).outcomes[0].effect.reverse()
    });
    refuses("one body", |model| {
        model.initial = sender(model).outcomes[0].effect.clone()
    });
    refuses("returns its result", |model| {
        model.functions[twice].body.clear()
    });
    refuses("calls itself", |model| {
        let kind = StatementKind::Call(twice, vec![Expression::real(1.0)]);
        model.functions[twice].body.insert(
            0,
            Statement {
                kind,
                span: Span::NONE,
            },
        );
    });
}

#[test]
fn queries_are_checked() {
    let state = || Box::new(Formula::State(Expression::bool(true)));
    let ask = |quantity| |model: &mut Model| model.queries[0].question = Question::Value(quantity);
    let backwards = Window {
        low: 2.0,
        high: 1.0,
        axis: Axis::Time,
    };
    refuses(
        "as large as",
        ask(Quantity::Probability(Formula::Not(state()))),
    );
    refuses(
        "a window",
        ask(Quantity::Probability(Formula::Until {
            hold: state(),
            window: backwards,
            target: state(),
        })),
    );
    refuses(
        "only its parts",
        ask(Quantity::Mean(Measure {
            parts: Vec::new(),
            value: Expression::time(),
        })),
    );
}
