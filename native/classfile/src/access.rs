/// The access flags of a class, field or method (JVMS 4.1, 4.5, 4.6).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct Access(pub u16);

#[allow(missing_docs, reason = "each is the specification's ACC_ flag of the same name")]
impl Access {
    pub const PUBLIC: Access = Access(0x0001);
    pub const PRIVATE: Access = Access(0x0002);
    pub const PROTECTED: Access = Access(0x0004);
    pub const STATIC: Access = Access(0x0008);
    pub const FINAL: Access = Access(0x0010);
    pub const SUPER: Access = Access(0x0020);
    pub const SYNCHRONIZED: Access = Access(0x0020);
    pub const BRIDGE: Access = Access(0x0040);
    pub const TRANSIENT: Access = Access(0x0080);
    pub const NATIVE: Access = Access(0x0100);
    pub const INTERFACE: Access = Access(0x0200);
    pub const ABSTRACT: Access = Access(0x0400);
    pub const SYNTHETIC: Access = Access(0x1000);
    pub const ENUM: Access = Access(0x4000);
    pub const MODULE: Access = Access(0x8000);
}

impl Access {
    /// Whether all of `flags` are set.
    pub fn has(self, flags: Access) -> bool {
        self.0 & flags.0 == flags.0
    }
}

impl std::ops::BitOr for Access {
    type Output = Access;

    fn bitor(self, other: Access) -> Access {
        Access(self.0 | other.0)
    }
}
