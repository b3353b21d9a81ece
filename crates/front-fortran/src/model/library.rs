//! Our own Fortran: the intrinsic modules, and the intrinsic functions that need loops.

use std::fmt::Write;

use symeval_ir::Site;

use super::calls::Actual;
use super::scopes::type_key;
use super::symbols::{Class, Ty};
use super::typed::Expr;
use super::{Model, Problem, Result, RoutineId, RoutineKind, Value, unsupported};
use crate::read::Reader;
use crate::syntax::parse_units;
use crate::syntax::tree::UnitKind;

const SOURCE: &str = concat!(
    include_str!("../library/modules.f90"),
    include_str!("../library/text.f90"),
    include_str!("../library/numbers.f90"),
    include_str!("../library/surroundings.f90"),
);

/// The intrinsics that may be actual arguments: the result's type, the arguments' type, those, and names.
const SPECIFICS: [(&str, &str, &str, &str); 14] = [
    ("real", "real", "x", "abs aint anint sqrt exp alog alog10 sin cos tan asin acos atan sinh cosh tanh"),
    ("real", "real", "x,y", "amod sign dim atan2"),
    ("real(8)", "real(8)", "x", "dabs dint dnint dsqrt dexp dlog dlog10 dsin dcos dtan dasin dacos datan"),
    ("real(8)", "real(8)", "x", "dsinh dcosh dtanh"),
    ("real(8)", "real(8)", "x,y", "dmod dsign ddim datan2"),
    ("real(8)", "real", "x,y", "dprod"),
    ("integer", "integer", "x", "iabs"),
    ("integer", "integer", "x,y", "mod isign idim"),
    ("integer", "real", "x", "nint"),
    ("integer", "real(8)", "x", "idnint"),
    ("complex", "complex", "x", "conjg csqrt cexp clog csin ccos"),
    ("real", "complex", "x", "cabs aimag"),
    ("integer", "character(*)", "x", "len"),
    ("integer", "character(*)", "x,y", "index"),
];

pub fn is_intrinsic_module(name: &str) -> bool {
    SOURCE.lines().any(|line| line.strip_prefix("module ") == Some(name))
}

impl Model<'_> {
    fn library_unit(&mut self, name: &str) -> Option<RoutineId> {
        if self.library.is_empty() {
            let units = self.library_source.get_or_init(|| {
                let mut text = SOURCE.to_string();
                for (result, ty, dummies, names) in SPECIFICS {
                    for name in names.split(' ') {
                        let header = format!("{result} function specific_{name}({dummies}) result(r)");
                        let _ = writeln!(text, "{header}; {ty} {dummies}; r = {name}({dummies}); end");
                    }
                }
                let lines = Reader::text(self.program, "<Fortran library>", &text);
                lines.and_then(|lines| parse_units(&lines)).expect("the library is valid Fortran")
            });
            for unit in units {
                let routine = self.add_routines(unit, RoutineKind::External, None, true);
                self.library.insert(unit.headers[0].name.clone(), routine);
            }
        }
        self.library.get(name).copied()
    }

    pub(super) fn intrinsic_module(&mut self, name: &str) -> Option<RoutineId> {
        let module = self.library_unit(name).filter(|&module| self[module].unit.kind == UnitKind::Module)?;
        if name == "iso_c_binding" && self[module].scope.is_none() {
            // No Fortran can spell these.
            let (scope, site) = (self.declare_routine(module).ok()?, self[module].header().site);
            for (ty, null) in [("c_ptr", "c_null_ptr"), ("c_funptr", "c_null_funptr")] {
                self.define(scope, &type_key(ty), site, Class::Type(Ty::Address));
                let null = self.define_typed(scope, &null.into(), site, Ty::Address);
                self[null].class = Class::Constant(Value::Null);
            }
            for name in ["c_long", "c_size_t", "c_intptr_t", "c_ptrdiff_t"] {
                let kind = self.define_typed(scope, &name.into(), site, Ty::INTEGER);
                self[kind].class = Class::Constant(Value::Int(self.pointer_size() as i64));
            }
        }
        Some(module)
    }

    pub fn library_routine(&mut self, name: &str) -> Result<RoutineId> {
        let intrinsic = name.replacen('_', " `", 1);
        let routine = self
            .library_unit(name)
            .ok_or_else(|| Problem::Unsupported(format!("the {intrinsic}` function")))?;
        self.declare_routine(routine)?;
        Ok(routine)
    }

    fn library_procedure(&mut self, routine: RoutineId, site: Site) -> Result<Expr> {
        let scope = self.declare_routine(routine)?;
        let symbol = self.new_symbol(scope, self[routine].name(), site, Class::Procedure(Some(routine)));
        self.reference(symbol, site)
    }

    /// Calls a library routine, with each argument converted to its dummy's type.
    pub fn library_call(&mut self, name: &str, arguments: Vec<Expr>, site: Site) -> Result<Expr> {
        let routine = self.library_routine(name)?;
        let actuals = (arguments.into_iter().zip(self[routine].dummies.iter()))
            .map(|(argument, &dummy)| {
                self.assignable(argument, self[dummy].stored_type()).map(Actual::positional)
            })
            .collect::<Result<_>>()?;
        let callee = self.library_procedure(routine, site)?;
        self.call(callee, actuals, self[routine].result.is_some(), site)
    }

    /// The library's routine for an intrinsic, if it has one that takes these arguments.
    pub(super) fn written_intrinsic(
        &mut self,
        name: &str,
        actuals: &[Actual],
        site: Site,
    ) -> Result<Option<Expr>> {
        let name = match name {
            "iargc" => "command_argument_count",
            "getarg" => "get_command_argument",
            name => name,
        };
        let mut types = actuals.iter().filter_map(|actual| Some(actual.value.as_ref().ok()?.ty));
        let has_default_kinds = types.all(|ty| !ty.is_integer() || ty == Ty::INTEGER);
        let routine = self.library_unit(&format!("intrinsic_{name}")).filter(|_| has_default_kinds);
        routine.map(|routine| self.library_procedure(routine, site)).transpose()
    }

    pub(super) fn intrinsic_as_argument(&mut self, name: &str, site: Site) -> Result<Expr> {
        match self.library_unit(&format!("specific_{name}")) {
            Some(routine) => self.library_procedure(routine, site),
            None => unsupported(format!("the intrinsic `{name}` as an argument")),
        }
    }
}
