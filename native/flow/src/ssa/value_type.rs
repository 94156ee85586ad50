//! The types of values.

use jripple_classfile::{Lineage, Sort, array_of, descriptor, element_of, text};

/// The type of a value, as the verifier sees it: `boolean`, `byte`, `char` and `short` are `int`.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "named as in Java")]
pub enum ValueType {
    Int,
    Long,
    Float,
    Double,
    Null,
    /// A class, with slashes, or the descriptor of an array.
    Reference(String),
}

impl ValueType {
    /// A class, with slashes, or the descriptor of an array.
    pub fn reference(name: &str) -> ValueType {
        ValueType::Reference(name.into())
    }

    pub(super) fn of(sort: Sort<'_>) -> ValueType {
        match sort {
            Sort::Int => ValueType::Int,
            Sort::Long => ValueType::Long,
            Sort::Float => ValueType::Float,
            Sort::Double => ValueType::Double,
            Sort::Class(name) => ValueType::reference(&text::decode(name)),
            Sort::ArrayOf(name) => ValueType::reference(&text::decode(&array_of(name))),
            // What is not known yet starts as the lowest type.
            Sort::Null | Sort::Element | Sort::Reference | Sort::Array(_) => ValueType::Null,
        }
    }

    /// The sort of load and store that moves it.
    pub fn sort(&self) -> Sort<'static> {
        match self {
            ValueType::Int => Sort::Int,
            ValueType::Long => Sort::Long,
            ValueType::Float => Sort::Float,
            ValueType::Double => Sort::Double,
            ValueType::Null | ValueType::Reference(_) => Sort::Reference,
        }
    }

    /// Whether it takes two slots.
    pub fn is_wide(&self) -> bool {
        matches!(self, ValueType::Long | ValueType::Double)
    }

    /// What `aaload` takes from an array of this type.
    pub(super) fn element(&self) -> ValueType {
        match self {
            ValueType::Reference(array) => {
                ValueType::of(Sort::Class(element_of(array.as_bytes()).unwrap_or(OBJECT)))
            }
            other => other.clone(),
        }
    }

    /// The type of a value that may be either. Classes that `lineage` lacks meet in `Object`.
    pub(super) fn or(&self, other: &ValueType, lineage: &Lineage<'_>) -> ValueType {
        fn meet(a: &[u8], b: &[u8], lineage: &Lineage<'_>) -> Vec<u8> {
            match (element_of(a), element_of(b)) {
                (Some(a), Some(b)) => array_of(&meet(a, b, lineage)),
                _ => lineage.common_superclass(a, b).unwrap_or_else(|_| OBJECT.to_vec()),
            }
        }
        match (self, other) {
            (ValueType::Reference(a), ValueType::Reference(b)) if a != b => {
                ValueType::of(Sort::Class(&meet(&text::encode(a), &text::encode(b), lineage)))
            }
            (ValueType::Null, _) => other.clone(),
            _ => self.clone(),
        }
    }
}

const OBJECT: &[u8] = b"java/lang/Object";

impl std::fmt::Display for ValueType {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            ValueType::Int => "int",
            ValueType::Long => "long",
            ValueType::Float => "float",
            ValueType::Double => "double",
            ValueType::Null => "null",
            ValueType::Reference(name) => return f.write_str(&descriptor::java_class(name)),
        })
    }
}
