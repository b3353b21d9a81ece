//! Writes a type as a cast would spell it.

use crate::types::{CONSTANT, Kind, Length, Ty, Types, VOLATILE};

/// Typedefs can make a full spelling exponentially long, so parameters past this many are left out.
const MOST_PARAMETERS: usize = 128;

impl Types {
    pub fn spell(&self, ty: Ty) -> String {
        self.spell_around(ty, String::new(), &mut { MOST_PARAMETERS })
    }

    /// A declaration of a routine that needs no header, if its type allows one.
    pub fn prototype(&self, name: &str, ty: Ty) -> Option<String> {
        let signature = self.signature(ty)?;
        let plain = |ty: Ty| match self.kind(ty) {
            Kind::Pointer(_) => Some("void *".into()),
            Kind::Record(_) | Kind::Enum(_) => None,
            _ => Some(self.spell(ty)),
        };
        let mut list: Vec<String> =
            signature.parameters.iter().flatten().map(|&ty| plain(ty)).collect::<Option<_>>()?;
        list.extend(signature.variadic.then(|| "...".into()));
        let result = plain(signature.result)?;
        let space = if result.ends_with('*') { "" } else { " " };
        Some(format!("{result}{space}{name}({});", list.join(", ")))
    }

    fn spell_around(&self, ty: Ty, inner: String, budget: &mut usize) -> String {
        let qualifiers = [(CONSTANT, "const "), (VOLATILE, "volatile ")];
        let qualifiers: String =
            qualifiers.iter().filter(|entry| ty.qualifiers & entry.0 != 0).map(|entry| entry.1).collect();
        let grouped = || if inner.starts_with('*') { format!("({inner})") } else { inner.clone() };
        let base = match self.kind(ty) {
            &Kind::Pointer(target) => {
                return self.spell_around(target, format!("*{qualifiers}{inner}").trim_end().into(), budget);
            }
            &Kind::Array(element, length) => {
                let count = match length {
                    Length::Fixed(count) => count.to_string(),
                    Length::Unknown => String::new(),
                    Length::Variable(_) => "*".into(),
                };
                return self.spell_around(element, format!("{}[{count}]", grouped()), budget);
            }
            Kind::Function(signature) => {
                let mut list = Vec::new();
                for &parameter in signature.parameters.iter().flatten() {
                    let Some(left) = budget.checked_sub(1) else { break };
                    *budget = left;
                    list.push(self.spell_around(parameter, String::new(), budget));
                }
                match &signature.parameters {
                    Some(all) if signature.variadic || list.len() < all.len() => list.push("...".into()),
                    Some(all) if all.is_empty() => list.push("void".into()),
                    _ => {}
                }
                return self.spell_around(
                    signature.result,
                    format!("{}({})", grouped(), list.join(", ")),
                    budget,
                );
            }
            Kind::Void => "void".into(),
            Kind::Integer(_, name) | Kind::Float(_, name) | Kind::Exotic(_, name) => name.to_string(),
            &Kind::Complex(part) => format!("{} _Complex", self.spell(part)),
            &Kind::Vector(element, _) => {
                let bytes = self.size(ty).unwrap_or(0);
                format!("{} __attribute__((vector_size({bytes})))", self.spell(element))
            }
            &Kind::Record(id) => {
                let record = &self.records[id];
                let unnamed = if record.is_union { "union <anonymous>" } else { "struct <anonymous>" };
                record.spelling.as_deref().unwrap_or(unnamed).into()
            }
            &Kind::Enum(id) => {
                self.enums[id].spelling.clone().unwrap_or_else(|| self.spell(self.underlying(ty)))
            }
        };
        let space = if inner.is_empty() || inner.starts_with('[') { "" } else { " " };
        format!("{qualifiers}{base}{space}{inner}")
    }
}
