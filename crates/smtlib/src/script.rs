//! The commands of a script.

use crate::elaborate::{Elaborator, Meaning};
use crate::syntax::{Error, Expr, Syntax};
use crate::value::{Builder, Type};
use symeval_solver::{Answer, Budget, PathCondition, Reason, Solver};
use symeval_term::{Model, Term};

/// What a command prints.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Response {
    Sat,
    Unsat,
    Unknown(String),
    Text(String),
}

/// Runs a script up to its end or its first error. Each command gets a budget of its own. The solver must
/// be new, since the script has its own terms.
pub fn run(
    text: &str,
    solver: &mut Solver,
    budget: &dyn Fn() -> Budget,
    respond: &mut dyn FnMut(Response),
) -> Result<(), Error> {
    let syntax = Syntax::parse(text)?;
    let mut script = Script {
        elaborator: Elaborator::new(budget()),
        solver,
        scope: Scope::default(),
        outer: vec![],
        names: vec![],
        last: None,
        keeps_names: false,
    };
    let mut confirms = false;
    for command in syntax.top() {
        let items = command.items()?;
        let words: Vec<&str> = items.iter().map(|item| item.text()).collect();
        match words[..] {
            ["exit"] => break,
            ["set-option", ":print-success", value] => confirms = value == "true",
            _ => {}
        }
        script.elaborator.budget = budget();
        let response = script.command(command, &items)?;
        response.or(confirms.then(|| Response::Text("success".into()))).into_iter().for_each(&mut *respond);
        for (name, value) in std::mem::take(&mut script.elaborator.named) {
            script.define(name, Meaning::Value(value), false)?;
        }
    }
    Ok(())
}

struct Script<'a, 's> {
    elaborator: Elaborator<'a>,
    solver: &'s mut Solver,
    scope: Scope,
    /// What each `push` saved, and for how many levels.
    outer: Vec<(Scope, u32)>,
    /// The global names in order, each with whether a model must give it a value.
    names: Vec<(Expr<'a>, bool)>,
    last: Option<Answer>,
    /// `:global-declarations`: only a `reset` removes a name.
    keeps_names: bool,
}

#[derive(Clone, Default)]
struct Scope {
    path: PathCondition,
    names: usize,
    /// How many of the builder's definitions the path has.
    definitions: usize,
}

impl<'a> Script<'a, '_> {
    fn command(&mut self, command: Expr<'a>, items: &[Expr<'a>]) -> Result<Option<Response>, Error> {
        let (head, arguments) = items.split_first().ok_or_else(|| command.error("expected a command"))?;
        let text = |text: String| Ok(Some(Response::Text(text)));
        match (head.name()?, arguments) {
            ("set-option", &[option, value]) if option.text() == ":global-declarations" => {
                self.keeps_names = value.text() == "true";
            }
            ("set-logic" | "set-info" | "set-option", [_, ..]) => {}
            ("declare-const", &[name, sort]) => self.declare(name, &[], sort)?,
            ("declare-fun", &[name, parameters, sort]) => self.declare(name, &parameters.items()?, sort)?,
            ("define-const", &[name, sort, body]) => self.define_function(name, vec![], sort, body)?,
            ("define-fun", &[name, parameters, sort, body]) => {
                self.define_function(name, parameters.pairs()?, sort, body)?
            }
            ("define-sort", &[name, parameters, sort]) if parameters.items()?.is_empty() => {
                self.elaborator.sorts.insert(name.name()?, self.elaborator.sort(sort)?);
            }
            ("assert", &[condition]) => {
                let condition = self.elaborator.condition(condition)?;
                self.scope.path.assume(&mut self.elaborator.builder.terms, condition);
                self.last = None;
            }
            ("push", [] | [_]) => self
                .outer
                .push((self.scope.clone(), arguments.first().map_or(Ok(1), |levels| levels.count())?)),
            ("pop", [] | [_]) => {
                self.pop(command, arguments.first().map_or(Ok(1), |levels| levels.count())?)?
            }
            (name @ ("reset" | "reset-assertions"), []) => {
                self.keeps_names &= name != "reset";
                self.outer = vec![(Scope::default(), 1)];
                self.pop(command, 1)?;
            }
            ("check-sat", []) => return self.check(&[]).map(Some),
            ("check-sat-assuming", &[assumptions]) => return self.check(&assumptions.items()?).map(Some),
            ("get-model", []) => {
                let model = self.model(command)?;
                return text(self.model_text(&model));
            }
            ("get-value", &[wanted]) => {
                let wanted = wanted.items()?;
                let values = wanted.iter().map(|&expr| self.elaborator.value(expr));
                let (values, model) = (values.collect::<Result<Vec<_>, _>>()?, self.model(command)?);
                let builder = &self.elaborator.builder;
                let mut evaluator = model.evaluator(&builder.terms);
                let pair = |(expr, value): (&Expr, _)| {
                    format!("({} {})", expr.text(), builder.show(&model, &mut evaluator, value))
                };
                return text(format!(
                    "({})",
                    wanted.iter().zip(values).map(pair).collect::<Vec<_>>().join("\n ")
                ));
            }
            ("get-info", &[flag]) => {
                return text(match (flag.text(), &self.last) {
                    (":name", _) => "(:name \"symeval\")".into(),
                    (":version", _) => format!("(:version \"{}\")", env!("CARGO_PKG_VERSION")),
                    (":reason-unknown", Some(Answer::Unknown(reason))) => {
                        format!("(:reason-unknown \"{}\")", reason.to_string().replace('"', "\"\""))
                    }
                    _ => "unsupported".into(),
                });
            }
            ("echo", &[message]) => return text(message.text().into()),
            (name, _) if name.starts_with("get-") => return text("unsupported".into()),
            (name, _) => {
                return Err(
                    command.error(format!("the command `{name}` is unknown, or not supported in this form"))
                );
            }
        }
        Ok(None)
    }

    fn declare(&mut self, name: Expr<'a>, parameters: &[Expr<'a>], sort: Expr<'a>) -> Result<(), Error> {
        let result = self.elaborator.sort(sort)?;
        let parameters: Vec<Type> =
            parameters.iter().map(|&sort| self.elaborator.sort(sort)).collect::<Result<_, _>>()?;
        let meaning = match parameters.is_empty() {
            true => Meaning::Value(self.elaborator.builder.fresh(result)),
            false => Meaning::Declared { parameters, result, id: format!("{:p}", name.text()) },
        };
        self.define(name, meaning, true)
    }

    fn define_function(
        &mut self,
        name: Expr<'a>,
        parameters: Vec<(&'a str, Expr<'a>)>,
        sort: Expr<'a>,
        body: Expr<'a>,
    ) -> Result<(), Error> {
        let result = self.elaborator.sort(sort)?;
        let typed = parameters.into_iter().map(|(name, sort)| Ok((name, self.elaborator.sort(sort)?)));
        let meaning = match typed.collect::<Result<Vec<_>, Error>>()? {
            parameters if parameters.is_empty() => Meaning::Value(self.elaborator.value_of(body, result)?),
            parameters => Meaning::Defined { parameters, result, body },
        };
        self.define(name, meaning, false)
    }

    fn define(&mut self, name: Expr<'a>, meaning: Meaning<'a>, is_open: bool) -> Result<(), Error> {
        if self.elaborator.globals.insert(name.name()?, meaning).is_some() {
            return Err(name.error(format!("`{}` is already declared", name.text())));
        }
        self.names.push((name, is_open));
        self.scope.names = self.names.len();
        Ok(())
    }

    fn pop(&mut self, command: Expr<'a>, mut levels: u32) -> Result<(), Error> {
        while levels > 0 {
            let (saved, pushed) =
                self.outer.pop().ok_or_else(|| command.error("this pops more levels than were pushed"))?;
            if pushed > levels {
                self.outer.push((saved.clone(), pushed - levels));
            }
            (self.scope, levels) = (saved, levels.saturating_sub(pushed));
        }
        if self.keeps_names {
            self.scope.names = self.names.len();
        }
        for (name, _) in self.names.drain(self.scope.names..) {
            self.elaborator.globals.remove(name.name()?);
        }
        self.last = None;
        Ok(())
    }

    fn check(&mut self, assumptions: &[Expr<'a>]) -> Result<Response, Error> {
        let assumptions: Vec<Term> =
            assumptions.iter().map(|&expr| self.elaborator.condition(expr)).collect::<Result<_, _>>()?;
        let Elaborator { builder, budget, .. } = &mut self.elaborator;
        for &definition in &builder.definitions[self.scope.definitions..] {
            self.scope.path.assume(&mut builder.terms, definition);
        }
        self.scope.definitions = builder.definitions.len();
        let answer = match builder.equal_elements(budget) {
            Some(conditions) => {
                let temporary = builder.terms.all(assumptions.into_iter().chain(conditions));
                self.solver.check(&mut builder.terms, &mut self.scope.path, temporary, budget)
            }
            None => Answer::Unknown(Reason::TooManyArrayEqualities),
        };
        builder.unsettled.clear();
        Ok(match self.last.insert(answer) {
            Answer::Sat(model) => {
                builder.clear_unused_elements(model);
                Response::Sat
            }
            Answer::Unsat => Response::Unsat,
            Answer::Unknown(reason) => Response::Unknown(reason.to_string()),
        })
    }

    /// It covers every term so far.
    fn model(&mut self, command: Expr<'a>) -> Result<Model, Error> {
        match &mut self.last {
            Some(Answer::Sat(model)) => {
                self.elaborator.builder.settle(model);
                Ok(model.clone())
            }
            _ => {
                Err(command.error("there is no model: that needs a `check-sat` that has just answered `sat`"))
            }
        }
    }

    fn model_text(&self, model: &Model) -> String {
        let builder = &self.elaborator.builder;
        let mut evaluator = model.evaluator(&builder.terms);
        let mut show = |value| builder.show(model, &mut evaluator, value);
        let mut text = String::from("(\n");
        for (name, _) in self.names.iter().filter(|(_, is_open)| *is_open) {
            let (parameters, ty, body) = match &self.elaborator.globals[name.atom().unwrap_or_default()] {
                Meaning::Declared { parameters, result, id } => {
                    let mut body = zero(*result);
                    for (arguments, value) in
                        builder.applications.get(&(id.clone(), *result)).into_iter().flatten()
                    {
                        let tests: Vec<String> = (0..)
                            .zip(arguments)
                            .map(|(place, &a)| format!("(= x{place} {})", show(a)))
                            .collect();
                        body = format!("(ite (and true {}) {} {body})", tests.join(" "), show(*value));
                    }
                    (
                        (0..).zip(parameters).map(|(place, ty)| format!("(x{place} {ty})")).collect(),
                        *result,
                        body,
                    )
                }
                Meaning::Value(value) => (vec![], value.ty(), show(*value)),
                Meaning::Defined { .. } => continue,
            };
            text += &format!("  (define-fun {} ({}) {ty} {body})\n", name.text(), parameters.join(" "));
        }
        text + ")"
    }
}

/// Some value of a sort: what a new variable has in the empty model.
fn zero(ty: Type) -> String {
    let (mut builder, model) = (Builder::default(), Model::default());
    let value = builder.fresh(ty);
    builder.show(&model, &mut model.evaluator(&builder.terms), value)
}

impl std::fmt::Display for Response {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(match self {
            Response::Sat => "sat",
            Response::Unsat => "unsat",
            Response::Unknown(_) => "unknown",
            Response::Text(text) => text,
        })
    }
}
