//! Declarators: the pointers, arrays and parameter lists around a name.

use symeval_ir::CheckKind;

use super::attribute::Attributes;
use super::scope::{Binding, Key, Space};
use super::specifier::Specifiers;
use super::{Parser, Result, error};
use crate::names::{self, Name};
use crate::tokens::Span;
use crate::tree::{Expr, ExprKind, Extent, Parameter};
use crate::types::{Length, Signature, Ty};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Naming {
    Named,
    Abstract,
    /// The name is optional, and an array or a function becomes a pointer.
    Parameter,
}

pub struct Declarator {
    pub name: Name,
    pub span: Span,
    pub ty: Ty,
    /// Those of the specifiers too.
    pub attributes: Attributes,
    /// When it declares a function.
    pub parameters: Option<ParameterList>,
    /// When it declares a parameter as an array.
    pub extent: Option<Extent>,
}

#[derive(Default)]
pub struct ParameterList {
    pub parameters: Vec<Parameter>,
    pub is_prototype: bool,
    pub variadic: bool,
    /// All that the list declares, which a definition's body sees too.
    pub bindings: Vec<(Key, Binding)>,
}

enum Derivation {
    Pointer(u8),
    Array(Option<Box<Expr>>, Span),
    Function(ParameterList),
}

impl Parser {
    pub(super) fn declarator(&mut self, specifiers: &Specifiers, naming: Naming) -> Result<Declarator> {
        let attributes = Attributes { mode: None, vector_bytes: None, ..specifiers.attributes };
        let (name, span, ty) = (names::NONE, self.here(), specifiers.ty);
        let mut found = Declarator { name, span, ty, attributes, parameters: None, extent: None };
        let mut derivations = Vec::new();
        self.derivations(naming, &mut found, &mut derivations)?;
        self.attributes(&mut found.attributes)?;
        if naming == Naming::Named && self.eat(names::ASM) {
            found.attributes.symbol = Some(self.parenthesised(Parser::quoted_name)?);
            self.attributes(&mut found.attributes)?;
        }
        let mode = found.attributes.mode.filter(|_| derivations.is_empty());
        found.ty = self.reshape(ty, &Attributes { mode, ..found.attributes }, found.span)?;
        let count = derivations.len();
        for (derivation, position) in derivations.into_iter().zip(1..) {
            self.derive(&mut found, derivation, naming == Naming::Parameter && position == count)?;
            self.limit_type(self.types.depth(found.ty), self.types.size(found.ty).unwrap_or(0), found.span)?;
        }
        if naming == Naming::Parameter {
            self.adjust_parameter(&mut found);
        }
        Ok(found)
    }

    /// Appends them in the order in which they apply to the base type.
    fn derivations(
        &mut self,
        naming: Naming,
        found: &mut Declarator,
        into: &mut Vec<Derivation>,
    ) -> Result<()> {
        self.attributes(&mut found.attributes)?;
        while self.eat(names::STAR) {
            into.push(Derivation::Pointer(self.qualifiers(&mut found.attributes)?));
        }
        let mut inner = Vec::new();
        if naming != Naming::Abstract && self.peek().is_identifier() {
            (found.span, found.name) = (self.here(), self.next().name);
        } else if self.sees(names::OPEN) && (naming == Naming::Named || !self.parameters_start()?) {
            self.parenthesised(|parser| parser.derivations(naming, found, &mut inner))?;
        } else if naming == Naming::Named {
            return self.expected("a name");
        }
        let first_suffix = into.len();
        loop {
            if self.sees(names::OPEN) {
                self.scopes.open();
                into.push(Derivation::Function(self.parenthesised(Parser::parameter_list)?));
                self.scopes.close();
            } else if self.ahead(1).name != names::OPEN_SQUARE && self.eat(names::OPEN_SQUARE) {
                into.push(self.nested(Parser::array_length)?);
            } else {
                break;
            }
        }
        into[first_suffix..].reverse();
        into.append(&mut inner);
        self.limit_type(into.len(), 0, found.span)
    }

    fn qualifiers(&mut self, attributes: &mut Attributes) -> Result<u8> {
        let mut all = 0;
        loop {
            self.attributes(attributes)?;
            let Some(qualifier) = self.qualifier() else { return Ok(all) };
            all |= qualifier;
        }
    }

    /// At a parenthesis where there need be no name: does it open a parameter list?
    fn parameters_start(&mut self) -> Result<bool> {
        let start = self.at;
        self.at += 1;
        while self.eat(names::ATTRIBUTE) {
            self.skip_parentheses()?;
        }
        let answer = self.sees(names::CLOSE) || self.type_starts(0)?;
        self.at = start;
        Ok(answer)
    }

    fn array_length(&mut self) -> Result<Derivation> {
        while self.eat(names::STATIC) || self.qualifier().is_some() {}
        let start = self.at;
        let length = if self.sees(names::CLOSE_SQUARE) {
            None
        } else if self.ahead(1).name == names::CLOSE_SQUARE && self.eat(names::STAR) {
            Some(Expr::unsupported("an array of unspecified length", Ty::INT, self.since(start)))
        } else {
            let length = self.assignment()?;
            Some(self.integer_operand(length, "an array's length")?)
        };
        let span = self.since(start);
        self.expect(names::CLOSE_SQUARE)?;
        Ok(Derivation::Array(length.map(Box::new), span))
    }

    fn parameter_list(&mut self) -> Result<ParameterList> {
        let mut list = ParameterList::default();
        if self.sees(names::CLOSE) {
            return Ok(list);
        }
        list.is_prototype =
            self.type_starts(0)? || !matches!(self.ahead(1).name, names::COMMA | names::CLOSE);
        loop {
            if list.is_prototype && self.eat(names::ELLIPSIS) {
                list.variadic = true;
                break;
            }
            let parameter =
                if list.is_prototype { self.prototype_parameter()? } else { self.bare_parameter()? };
            let local = &self.locals[parameter.local];
            if !local.ty.is(Ty::VOID) {
                list.parameters.push(parameter);
            } else if local.name != names::NONE || !list.parameters.is_empty() || !self.sees(names::CLOSE) {
                return error(local.span, "a parameter cannot have type `void`");
            }
            if self.eat(names::SEMICOLON) {
                // GNU C declares parameters ahead of the real list, for the lengths of arrays.
                list.parameters.clear();
            } else if !self.eat(names::COMMA) {
                break;
            }
        }
        list.bindings = self.scopes.innermost();
        Ok(list)
    }

    fn bare_parameter(&mut self) -> Result<Parameter> {
        let (span, name) = (self.here(), self.identifier()?);
        let local = self.add_local(name, Ty::INT, span);
        self.scopes.bind((Space::Ordinary, name), Binding::Local(local));
        Ok(Parameter { local, extent: None, sizes: Vec::new() })
    }

    fn prototype_parameter(&mut self) -> Result<Parameter> {
        if !self.type_starts(0)? && !self.sees(names::OPEN_SQUARE) {
            return if self.peek().is_identifier() {
                self.unknown_type()
            } else {
                self.expected("a parameter")
            };
        }
        let mark = self.sizes.len();
        let specifiers = self.specifiers()?;
        self.parameter(&specifiers, mark)
    }

    /// Takes the sizes from `mark` on. A parameter that was already named keeps its variable.
    pub(super) fn parameter(&mut self, specifiers: &Specifiers, mark: usize) -> Result<Parameter> {
        let Declarator { name, span, ty, extent, .. } = self.declarator(specifiers, Naming::Parameter)?;
        let local = match self.scopes.get_here((Space::Ordinary, name)) {
            Some(Binding::Local(local)) => local,
            _ => self.add_local(name, ty, span),
        };
        self.locals[local].ty = ty;
        if name != names::NONE {
            self.scopes.bind((Space::Ordinary, name), Binding::Local(local));
        }
        Ok(Parameter { local, extent, sizes: self.sizes.split_off(mark) })
    }

    fn adjust_parameter(&mut self, found: &mut Declarator) {
        if let Some((element, length)) = self.types.element(found.ty) {
            if let Length::Fixed(count) = length {
                let text = count.to_string();
                found.extent =
                    Some(Extent { count: Expr::constant(count.into(), Ty::LLONG, found.span), text });
            }
            found.ty = self.types.pointer(element);
        } else if self.types.signature(found.ty).is_some() {
            found.ty = self.types.pointer(found.ty);
        }
    }

    /// An array that `decays` is a parameter's outermost one.
    fn derive(&mut self, found: &mut Declarator, derivation: Derivation, decays: bool) -> Result<()> {
        found.parameters = None;
        found.ty = match derivation {
            Derivation::Pointer(qualifiers) => {
                let pointer = self.types.pointer(found.ty);
                self.types.qualify(pointer, qualifiers)
            }
            Derivation::Array(count, span) => {
                if !self.is_complete(found.ty) {
                    let element = self.types.spell(found.ty);
                    return error(
                        found.span,
                        format!("an array cannot have elements of type `{element}`, which has no size"),
                    );
                }
                let length = match count {
                    Some(count) => self.length(*count, span, decays.then_some(&mut found.extent))?,
                    None => Length::Unknown,
                };
                self.types.array(found.ty, length)
            }
            Derivation::Function(list) => {
                if self.types.element(found.ty).is_some() || self.types.signature(found.ty).is_some() {
                    return error(found.span, "a function cannot return an array or a function");
                }
                let types =
                    list.parameters.iter().map(|parameter| self.passed_as(self.locals[parameter.local].ty));
                let parameters = list.is_prototype.then(|| types.collect());
                let signature = Signature { result: found.ty.plain(), parameters, variadic: list.variadic };
                found.parameters = Some(list);
                self.types.function(signature)
            }
        };
        Ok(())
    }

    /// A transparent union is passed as its first member.
    fn passed_as(&self, ty: Ty) -> Ty {
        let transparent = self.types.record(ty).filter(|record| record.transparent);
        transparent
            .and_then(|record| record.layout.as_ref()?.members.first())
            .map_or(ty, |first| first.ty)
            .plain()
    }

    fn length(&mut self, count: Expr, span: Span, extent: Option<&mut Option<Extent>>) -> Result<Length> {
        if let Some(value) = self.integer_value(&count, self.scopes.at_file_scope()) {
            return match u64::try_from(value) {
                Ok(count) => Ok(Length::Fixed(count)),
                Err(_) => error(span, format!("an array cannot have {value} elements")),
            };
        }
        if self.scopes.at_file_scope() {
            return error(span, "the length of an array outside a function must be a constant");
        }
        if let Some(extent) = extent {
            if count.has_effects() {
                self.sizes.push(count);
            } else {
                *extent = Some(Extent { count, text: self.tokens.text(span) });
            }
            return Ok(Length::Unknown);
        }
        let count = self.convert(count, Ty::LLONG);
        let local = self.add_local(names::NONE, Ty::LLONG, span);
        let variable = Expr::new(ExprKind::Local(local), Ty::LLONG, span);
        let condition =
            self.compare(names::GREATER, variable.clone(), Expr::constant(0, Ty::LLONG, span), span);
        let check = ExprKind::Check {
            kind: CheckKind::Bounds,
            condition: condition.into(),
            message: "a variable-length array has {} elements",
            value: variable.clone().into(),
        };
        self.sizes.extend([Expr::assign(variable, count, span), Expr::new(check, Ty::VOID, span)]);
        Ok(Length::Variable(local))
    }
}
