//! The instruction set (JVMS 6.5).

macro_rules! opcodes {
    ($($byte:literal $variant:ident $name:literal $pops:literal $pushes:literal,)*) => {
        /// An operation. Forms that differ only in their encoding are one opcode here: `aload_0` and
        /// `wide aload` are [`Aload`](Opcode::Aload), `ldc_w` is [`Ldc`](Opcode::Ldc), `goto_w` is
        /// [`Goto`](Opcode::Goto). The writer picks the shortest form.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[repr(u8)]
        #[allow(missing_docs, reason = "named as in the specification")]
        pub enum Opcode {
            $($variant = $byte,)*
        }

        const BY_BYTE: [Option<Opcode>; 256] = {
            let mut table = [None; 256];
            $(table[$byte] = Some(Opcode::$variant);)*
            table
        };

        impl Opcode {
            /// The mnemonic.
            pub fn name(self) -> &'static str {
                match self {
                    $(Opcode::$variant => $name,)*
                }
            }

            /// Slots popped and pushed, without those that a descriptor or dimension count adds.
            #[inline]
            pub(crate) fn fixed_effect(self) -> (u8, u8) {
                match self {
                    $(Opcode::$variant => ($pops, $pushes),)*
                }
            }
        }
    };
}

// Byte, variant, mnemonic, slots popped, slots pushed.
opcodes! {
    0 Nop "nop" 0 0, 1 AconstNull "aconst_null" 0 1, 2 IconstM1 "iconst_m1" 0 1, 3 Iconst0 "iconst_0" 0 1,
    4 Iconst1 "iconst_1" 0 1, 5 Iconst2 "iconst_2" 0 1, 6 Iconst3 "iconst_3" 0 1, 7 Iconst4 "iconst_4" 0 1,
    8 Iconst5 "iconst_5" 0 1, 9 Lconst0 "lconst_0" 0 2, 10 Lconst1 "lconst_1" 0 2,
    11 Fconst0 "fconst_0" 0 1, 12 Fconst1 "fconst_1" 0 1, 13 Fconst2 "fconst_2" 0 1,
    14 Dconst0 "dconst_0" 0 2, 15 Dconst1 "dconst_1" 0 2, 16 Bipush "bipush" 0 1, 17 Sipush "sipush" 0 1,
    18 Ldc "ldc" 0 1, 20 Ldc2W "ldc2_w" 0 2, 21 Iload "iload" 0 1, 22 Lload "lload" 0 2,
    23 Fload "fload" 0 1, 24 Dload "dload" 0 2, 25 Aload "aload" 0 1, 46 Iaload "iaload" 2 1,
    47 Laload "laload" 2 2, 48 Faload "faload" 2 1, 49 Daload "daload" 2 2, 50 Aaload "aaload" 2 1,
    51 Baload "baload" 2 1, 52 Caload "caload" 2 1, 53 Saload "saload" 2 1, 54 Istore "istore" 1 0,
    55 Lstore "lstore" 2 0, 56 Fstore "fstore" 1 0, 57 Dstore "dstore" 2 0, 58 Astore "astore" 1 0,
    79 Iastore "iastore" 3 0, 80 Lastore "lastore" 4 0, 81 Fastore "fastore" 3 0, 82 Dastore "dastore" 4 0,
    83 Aastore "aastore" 3 0, 84 Bastore "bastore" 3 0, 85 Castore "castore" 3 0, 86 Sastore "sastore" 3 0,
    87 Pop "pop" 1 0, 88 Pop2 "pop2" 2 0, 89 Dup "dup" 1 2, 90 DupX1 "dup_x1" 2 3, 91 DupX2 "dup_x2" 3 4,
    92 Dup2 "dup2" 2 4, 93 Dup2X1 "dup2_x1" 3 5, 94 Dup2X2 "dup2_x2" 4 6, 95 Swap "swap" 2 2,
    96 Iadd "iadd" 2 1, 97 Ladd "ladd" 4 2, 98 Fadd "fadd" 2 1, 99 Dadd "dadd" 4 2, 100 Isub "isub" 2 1,
    101 Lsub "lsub" 4 2, 102 Fsub "fsub" 2 1, 103 Dsub "dsub" 4 2, 104 Imul "imul" 2 1, 105 Lmul "lmul" 4 2,
    106 Fmul "fmul" 2 1, 107 Dmul "dmul" 4 2, 108 Idiv "idiv" 2 1, 109 Ldiv "ldiv" 4 2, 110 Fdiv "fdiv" 2 1,
    111 Ddiv "ddiv" 4 2, 112 Irem "irem" 2 1, 113 Lrem "lrem" 4 2, 114 Frem "frem" 2 1, 115 Drem "drem" 4 2,
    116 Ineg "ineg" 1 1, 117 Lneg "lneg" 2 2, 118 Fneg "fneg" 1 1, 119 Dneg "dneg" 2 2, 120 Ishl "ishl" 2 1,
    121 Lshl "lshl" 3 2, 122 Ishr "ishr" 2 1, 123 Lshr "lshr" 3 2, 124 Iushr "iushr" 2 1,
    125 Lushr "lushr" 3 2, 126 Iand "iand" 2 1, 127 Land "land" 4 2, 128 Ior "ior" 2 1, 129 Lor "lor" 4 2,
    130 Ixor "ixor" 2 1, 131 Lxor "lxor" 4 2, 132 Iinc "iinc" 0 0, 133 I2l "i2l" 1 2, 134 I2f "i2f" 1 1,
    135 I2d "i2d" 1 2, 136 L2i "l2i" 2 1, 137 L2f "l2f" 2 1, 138 L2d "l2d" 2 2, 139 F2i "f2i" 1 1,
    140 F2l "f2l" 1 2, 141 F2d "f2d" 1 2, 142 D2i "d2i" 2 1, 143 D2l "d2l" 2 2, 144 D2f "d2f" 2 1,
    145 I2b "i2b" 1 1, 146 I2c "i2c" 1 1, 147 I2s "i2s" 1 1, 148 Lcmp "lcmp" 4 1, 149 Fcmpl "fcmpl" 2 1,
    150 Fcmpg "fcmpg" 2 1, 151 Dcmpl "dcmpl" 4 1, 152 Dcmpg "dcmpg" 4 1, 153 Ifeq "ifeq" 1 0,
    154 Ifne "ifne" 1 0, 155 Iflt "iflt" 1 0, 156 Ifge "ifge" 1 0, 157 Ifgt "ifgt" 1 0, 158 Ifle "ifle" 1 0,
    159 IfIcmpeq "if_icmpeq" 2 0, 160 IfIcmpne "if_icmpne" 2 0, 161 IfIcmplt "if_icmplt" 2 0,
    162 IfIcmpge "if_icmpge" 2 0, 163 IfIcmpgt "if_icmpgt" 2 0, 164 IfIcmple "if_icmple" 2 0,
    165 IfAcmpeq "if_acmpeq" 2 0, 166 IfAcmpne "if_acmpne" 2 0, 167 Goto "goto" 0 0, 168 Jsr "jsr" 0 1,
    169 Ret "ret" 0 0, 170 Tableswitch "tableswitch" 1 0, 171 Lookupswitch "lookupswitch" 1 0,
    172 Ireturn "ireturn" 1 0, 173 Lreturn "lreturn" 2 0, 174 Freturn "freturn" 1 0,
    175 Dreturn "dreturn" 2 0, 176 Areturn "areturn" 1 0, 177 Return "return" 0 0,
    178 Getstatic "getstatic" 0 0, 179 Putstatic "putstatic" 0 0, 180 Getfield "getfield" 1 0,
    181 Putfield "putfield" 1 0, 182 Invokevirtual "invokevirtual" 1 0,
    183 Invokespecial "invokespecial" 1 0, 184 Invokestatic "invokestatic" 0 0,
    185 Invokeinterface "invokeinterface" 1 0, 186 Invokedynamic "invokedynamic" 0 0, 187 New "new" 0 1,
    188 Newarray "newarray" 1 1, 189 Anewarray "anewarray" 1 1, 190 Arraylength "arraylength" 1 1,
    191 Athrow "athrow" 1 0, 192 Checkcast "checkcast" 1 1, 193 Instanceof "instanceof" 1 1,
    194 Monitorenter "monitorenter" 1 0, 195 Monitorexit "monitorexit" 1 0,
    197 Multianewarray "multianewarray" 0 1, 198 Ifnull "ifnull" 1 0, 199 Ifnonnull "ifnonnull" 1 0,
}

/// Bytes that are other encodings of an [`Opcode`].
pub(crate) mod form {
    pub const LDC_W: u8 = 19;
    pub const ILOAD_0: u8 = 26;
    pub const ALOAD_3: u8 = 45;
    pub const ISTORE_0: u8 = 59;
    pub const ASTORE_3: u8 = 78;
    pub const WIDE: u8 = 196;
    pub const GOTO_W: u8 = 200;
    pub const JSR_W: u8 = 201;
}

use Opcode::*;

impl Opcode {
    /// The opcode whose plain encoding is `byte`.
    #[inline]
    pub const fn from_byte(byte: u8) -> Option<Opcode> {
        BY_BYTE[byte as usize]
    }

    /// Whether this is a two-way branch.
    #[inline]
    pub fn is_conditional(self) -> bool {
        (Ifeq..=IfAcmpne).contains(&self) || matches!(self, Ifnull | Ifnonnull)
    }

    /// Whether this is `tableswitch` or `lookupswitch`.
    #[inline]
    pub fn is_switch(self) -> bool {
        matches!(self, Tableswitch | Lookupswitch)
    }

    /// Whether this is one of the six returns.
    #[inline]
    pub fn is_return(self) -> bool {
        (Ireturn..=Return).contains(&self)
    }

    /// Whether this is one of the five calls.
    #[inline]
    pub fn is_invoke(self) -> bool {
        (Invokevirtual..=Invokedynamic).contains(&self)
    }

    /// Whether this pushes a local variable.
    #[inline]
    pub fn is_load(self) -> bool {
        (Iload..=Aload).contains(&self)
    }

    /// Whether this pops into a local variable.
    #[inline]
    pub fn is_store(self) -> bool {
        (Istore..=Astore).contains(&self)
    }

    /// Whether control can pass straight to the next instruction. After `jsr` it comes back there
    /// only through `ret`.
    #[inline]
    pub fn falls_through(self) -> bool {
        !((Goto..=Return).contains(&self) || self == Athrow)
    }

    /// The branch that jumps exactly when this one does not.
    pub fn negated(self) -> Option<Opcode> {
        match self {
            Ifnull => Some(Ifnonnull),
            Ifnonnull => Some(Ifnull),
            // Opposites are neighbours, the first of each pair at an odd byte.
            _ if self.is_conditional() => Opcode::from_byte(((self as u8 - 1) ^ 1) + 1),
            _ => None,
        }
    }
}
