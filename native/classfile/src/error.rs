use crate::PoolIndex;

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
