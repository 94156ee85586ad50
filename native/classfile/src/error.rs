//! What can go wrong with a class.

use crate::instruction::InsnIndex;
use crate::opcode::Opcode;
use crate::pool_index::PoolIndex;

/// Why a class could not be read or written.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The bytes break the class file format.
    #[error("{problem} at offset {offset}")]
    Malformed {
        /// Position of the fault, counted from the first byte of the class file.
        offset: usize,
        /// What is wrong there.
        problem: String,
    },
    /// A constant pool index names no constant of the kind that its use needs.
    #[error("constant {index} is not {expected} (see offset {offset})")]
    BadConstant {
        /// The index that was looked up.
        index: PoolIndex,
        /// The kind that was needed.
        expected: &'static str,
        /// Position of the constant, or of the pool's count when there is no such constant.
        offset: usize,
    },
    /// The instructions of a method do not fit together.
    #[error("invalid code: {0}")]
    InvalidCode(&'static str),
    /// An instruction meets values of the wrong type, or breaks another rule of the verifier.
    #[error("instruction {} ({}): {problem}", index.0, opcode.name())]
    Rejected {
        /// The instruction's position.
        index: InsnIndex,
        /// What it is.
        opcode: Opcode,
        /// What is wrong there.
        problem: String,
    },
    /// The class hierarchy lacks a class, named with slashes, whose supertypes are needed.
    #[error("class {} is not on the class path", .0.replace('/', "."))]
    MissingClass(String),
    /// An edit names what does not exist, or adds what does.
    #[error("{0}")]
    BadEdit(String),
    /// A fault in one method.
    #[error("{method}: {cause}")]
    InMethod {
        /// Its name and descriptor.
        method: String,
        /// The fault.
        cause: Box<Error>,
    },
    /// A method body would pass a limit of the format.
    #[error("the method would outgrow the 65,535 bytes that a class file allows")]
    CodeTooLarge,
    /// The constant pool has no room for another entry.
    #[error("the constant pool is full")]
    PoolFull,
    /// A name or string would not fit a `CONSTANT_Utf8`.
    #[error("a name is longer than 65,535 bytes")]
    TextTooLong,
}

/// The result of reading or writing a class.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    #[cold]
    pub(crate) fn malformed(offset: usize, problem: impl Into<String>) -> Self {
        Error::Malformed { offset, problem: problem.into() }
    }
}
