//! The names of the intrinsic procedures, and of their arguments.

use symeval_ir::Site;

use super::calls::{Actual, arrange};
use super::declare::with_kind;
use super::fold::converted;
use super::symbols::Ty;
use super::typed::Expr;
use super::{Model, Result, error, unsupported};
use crate::syntax::tree::Attributes;

#[derive(Clone, Copy)]
enum Family {
    Elemental,
    Inquiry,
    Transform,
}

/// Functions with the same arguments, of which those after a `?` are optional.
const FUNCTIONS: &[(Family, &str, &str)] = &[
    (Family::Elemental, "abs dble", "a"),
    (Family::Elemental, "aimag conjg", "z"),
    (Family::Elemental, "aint anint ceiling floor int nint real", "a ? kind"),
    (Family::Elemental, "acos acosh asin asinh atanh cos cosh erf erfc exp gamma log log10 log_gamma", "x"),
    (Family::Elemental, "sin sinh sqrt tan tanh exponent fraction spacing rrspacing", "x"),
    (Family::Elemental, "isnan ieee_is_nan ieee_is_finite", "x"),
    (Family::Elemental, "atan", "x ? y"),
    (Family::Elemental, "atan2", "y x"),
    (Family::Elemental, "dim dprod hypot", "x y"),
    (Family::Elemental, "cmplx dcmplx", "x ? y kind"),
    (Family::Elemental, "sign", "a b"),
    (Family::Elemental, "mod modulo", "a p"),
    (Family::Elemental, "scale set_exponent", "x i"),
    (Family::Elemental, "nearest", "x s"),
    (Family::Elemental, "logical", "l ? kind"),
    (Family::Elemental, "merge", "tsource fsource mask"),
    (Family::Elemental, "not leadz trailz popcnt poppar is_iostat_end is_iostat_eor", "i"),
    (Family::Elemental, "iand ior ieor", "i j"),
    (Family::Elemental, "btest ibclr ibset", "i pos"),
    (Family::Elemental, "ibits", "i pos len"),
    (Family::Elemental, "ishft shiftl shiftr shifta", "i shift"),
    (Family::Elemental, "ishftc", "i shift ? size"),
    (Family::Elemental, "char achar", "i ? kind"),
    (Family::Elemental, "ichar iachar", "c ? kind"),
    (Family::Elemental, "adjustl adjustr", "string"),
    (Family::Elemental, "len_trim", "string ? kind"),
    (Family::Elemental, "index", "string substring ? back kind"),
    (Family::Elemental, "scan verify", "string set ? back kind"),
    (Family::Elemental, "lge lgt lle llt", "string_a string_b"),
    (Family::Inquiry, "kind digits epsilon huge tiny maxexponent minexponent precision radix range", "x"),
    (Family::Inquiry, "c_sizeof c_loc c_funloc", "x"),
    (Family::Inquiry, "ieee_support_inf ieee_support_nan", "? x"),
    (Family::Inquiry, "bit_size", "i"),
    (Family::Inquiry, "present new_line", "a"),
    (Family::Inquiry, "storage_size", "a ? kind"),
    (Family::Inquiry, "selected_int_kind", "r"),
    (Family::Inquiry, "selected_real_kind", "? p r radix"),
    (Family::Inquiry, "len", "string ? kind"),
    (Family::Inquiry, "size lbound ubound", "array ? dim kind"),
    (Family::Inquiry, "shape", "source ? kind"),
    (Family::Inquiry, "allocated", "? array scalar"),
    (Family::Inquiry, "associated", "pointer ? target"),
    (Family::Inquiry, "c_associated", "c_ptr_1 ? c_ptr_2"),
    (Family::Inquiry, "null", "? mold"),
    (Family::Transform, "sum product maxval minval iall iany iparity", "array ? dim mask"),
    (Family::Transform, "all any parity", "mask ? dim"),
    (Family::Transform, "count", "mask ? dim kind"),
    (Family::Transform, "norm2", "x ? dim"),
    (Family::Transform, "maxloc minloc", "array ? dim mask kind back"),
    (Family::Transform, "findloc", "array value ? dim mask kind back"),
    (Family::Transform, "dot_product", "vector_a vector_b"),
    (Family::Transform, "matmul", "matrix_a matrix_b"),
    (Family::Transform, "transpose", "matrix"),
    (Family::Transform, "reshape", "source shape ? pad order"),
    (Family::Transform, "spread", "source dim ncopies"),
    (Family::Transform, "pack", "array mask ? vector"),
    (Family::Transform, "unpack", "vector mask field"),
    (Family::Transform, "cshift", "array shift ? dim"),
    (Family::Transform, "eoshift", "array shift ? boundary dim"),
    (Family::Transform, "trim", "string"),
    (Family::Transform, "repeat", "string ncopies"),
    (Family::Transform, "transfer", "source mold ? size"),
];

/// These are refused, unless the library has them.
const OTHER_FUNCTIONS: &str = "bessel_j0 bessel_j1 bessel_jn bessel_y0 bessel_y1 bessel_yn bge bgt ble blt \
    command_argument_count dshiftl dshiftr erfc_scaled extends_type_of image_index is_contiguous lcobound maskl \
    maskr merge_bits num_images same_type_as selected_char_kind this_image ucobound \
    acosd asind atand complex cosd iargc loc out_of_range rank reduce selected_logical_kind sind sizeof tand";

const SUBROUTINES: &str = "abort cpu_time date_and_time execute_command_line exit flush get_command \
    get_command_argument get_environment_variable getarg move_alloc mvbits random_number random_seed system_clock";

/// A generic name, then its specific and older names. The type of a result follows from the arguments.
const SYNONYMS: &str = "abs iabs dabs cabs cdabs zabs, aint dint, anint dnint, nint idnint, int ifix idint, \
    real float sngl, dble dfloat dreal, aimag dimag imag, conjg dconjg, mod amod dmod, sign isign dsign, \
    dim idim ddim, max max0 amax1 dmax1 amax0 max1, min min0 amin1 dmin1 amin0 min1, \
    sqrt dsqrt csqrt cdsqrt zsqrt, exp dexp cexp cdexp zexp, log alog dlog clog cdlog zlog, log10 alog10 dlog10, \
    sin dsin csin cdsin zsin, cos dcos ccos cdcos zcos, tan dtan, asin dasin, acos dacos, atan datan, \
    atan2 datan2, sinh dsinh, cosh dcosh, tanh dtanh, erf derf, erfc derfc, gamma dgamma, \
    log_gamma algama dlgama lgamma, iand and, ior or, ieor xor, shiftl lshift, shifta rshift, len_trim lnblnk";

fn listed(list: &str, name: &str) -> bool {
    list.split(' ').any(|word| word == name)
}

/// A function's generic name, family and arguments. `max` and `min` have any number of arguments.
fn signature(name: &str) -> Option<(&'static str, Family, &'static str)> {
    use std::sync::LazyLock;
    type Table = rustc_hash::FxHashMap<&'static str, (&'static str, Family, &'static str)>;
    static TABLE: LazyLock<Table> = LazyLock::new(|| {
        let mut table = Table::default();
        for &(family, names, arguments) in FUNCTIONS.iter().chain(&[(Family::Elemental, "max min", "")]) {
            table.extend(names.split(' ').map(|name| (name, (name, family, arguments))));
        }
        for (generic, others) in SYNONYMS.split(", ").filter_map(|names| names.split_once(' ')) {
            let found = table[generic];
            table.extend(others.split(' ').map(|name| (name, found)));
        }
        table
    });
    TABLE.get(name).copied()
}

/// The names that come from intrinsic modules are known only where those are used.
pub fn is_intrinsic(name: &str) -> bool {
    !name.starts_with("c_") && !name.starts_with("ieee_") && signature(name).is_some()
}

pub fn is_other_intrinsic(name: &str) -> bool {
    listed(OTHER_FUNCTIONS, name)
}

pub fn is_intrinsic_subroutine(name: &str) -> bool {
    listed(SUBROUTINES, name)
}

/// One reference to an intrinsic function.
pub struct Reference {
    pub name: &'static str,
    pub site: Site,
    names: Vec<&'static str>,
    pub arguments: Vec<Option<Expr>>,
}

impl Reference {
    pub fn optional(&mut self, keyword: &str) -> Option<Expr> {
        self.arguments[self.names.iter().position(|name| *name == keyword)?].take()
    }

    /// The first argument that is not taken yet.
    pub fn next(&mut self) -> Result<Expr> {
        let next = self.arguments.iter_mut().find_map(Option::take);
        next.map_or_else(|| error(self.site, format!("`{}` needs more arguments", self.name)), Ok)
    }

    pub fn constant(&mut self, keyword: &str) -> Result<Option<i64>> {
        let what = format!("`{}` with a `{keyword}` that is not constant", self.name);
        self.optional(keyword).map(|value| value.integer().map_or(unsupported(what), Ok)).transpose()
    }

    /// The type with the kind that the reference asks for, if it does.
    pub fn with_kind(&mut self, ty: Ty) -> Result<Ty> {
        self.constant("kind")?.map_or(Ok(ty), |kind| with_kind(ty, kind, self.site))
    }

    /// The `dim` argument, counted from 0.
    pub fn dimension(&mut self, rank: usize) -> Result<Option<usize>> {
        match self.constant("dim")? {
            Some(dimension) if (1..=rank as i64).contains(&dimension) => Ok(Some(dimension as usize - 1)),
            Some(dimension) => error(self.site, format!("there is no dimension {dimension} in rank {rank}")),
            None => Ok(None),
        }
    }
}

impl Model<'_> {
    pub fn intrinsic(&mut self, specific: &str, mut actuals: Vec<Actual>, site: Site) -> Result<Expr> {
        let Some((name, family, keywords)) = signature(specific) else {
            return match self.written_intrinsic(specific, &actuals, site)? {
                Some(callee) => self.call(callee, actuals, true, site),
                None => unsupported(format!("the intrinsic `{specific}`")),
            };
        };
        let is_polymorphic = |value: &Expr| {
            let named = value.root().map(|root| &self[self[root].selector.unwrap_or(root)]);
            named.is_some_and(|symbol| symbol.has(Attributes::POLYMORPHIC) && symbol.ty == Some(value.ty))
        };
        // The answer may depend on the dynamic type.
        let values = actuals.iter().filter_map(|actual| actual.value.as_ref().ok());
        if name != "present"
            && values.into_iter().any(|value| value.any(&|part| part.ty == value.ty && is_polymorphic(part)))
        {
            return unsupported(super::declare::POLYMORPHISM);
        }
        let required = keywords.split(' ').take_while(|&word| word != "?" && !word.is_empty()).count();
        let mut names: Vec<&str> = keywords.split(' ').filter(|&word| word != "?").collect();
        if keywords.is_empty() {
            names = vec![""; actuals.len()];
            actuals.iter_mut().for_each(|actual| actual.keyword = None);
        }
        // A mask may stand where `dim` would.
        if let Some(actual) = names.iter().position(|&name| name == "dim").and_then(|at| actuals.get_mut(at))
            && actual.keyword.is_none()
            && actual.value.as_ref().is_ok_and(|value| value.ty.is_logical())
        {
            actual.keyword = Some("mask".into());
        }
        let arguments = arrange(specific, &names, actuals, site)?;
        if let Some(missing) = arguments[..required].iter().position(Option::is_none) {
            return error(site, format!("the argument `{}` of `{specific}` is missing", names[missing]));
        }
        let may_be_absent =
            |argument: &Expr| argument.whole().is_some_and(|id| self[id].has(Attributes::OPTIONAL));
        if !matches!(name, "null" | "allocated")
            && arguments
                .iter()
                .skip(if keywords.is_empty() { 2 } else { required })
                .flatten()
                .any(may_be_absent)
        {
            return unsupported(format!("an optional dummy as an optional argument of `{specific}`"));
        }
        let mut reference = Reference { name, site, names, arguments };
        if !matches!(family, Family::Inquiry)
            && let Some(procedure) = reference.arguments.iter().flatten().find(|argument| {
                argument.ty == Ty::Procedure || argument.is_null() && argument.ty != Ty::Address
            })
        {
            self.expect(procedure, false, "a value")?;
        }
        let result = match family {
            Family::Elemental => self.elemental_intrinsic(&mut reference)?,
            Family::Inquiry => self.inquiry(&mut reference)?,
            Family::Transform => self.transform(&mut reference)?,
        };
        Ok(match specific {
            "amax0" | "amin0" => converted(result, Ty::Real(4)),
            "max1" | "min1" => converted(result, Ty::INTEGER),
            _ => result,
        })
    }

    /// Takes the next argument, which must have a type that passes the test.
    pub(super) fn argument(
        &self,
        reference: &mut Reference,
        wanted: &str,
        test: impl Fn(Ty) -> bool,
    ) -> Result<Expr> {
        let mut argument = reference.next()?;
        if argument.ty == Ty::Bits && test(Ty::INTEGER) {
            argument = converted(argument, Ty::INDEX);
        }
        if !test(argument.ty) {
            self.expect(&argument, false, &format!("{wanted} in `{}`", reference.name))?;
        }
        Ok(argument)
    }
}
