//! What an instruction takes from the operand stack, and what it leaves there.

use crate::error::{Error, Result};
use crate::instruction::{Instruction, Operand};
use crate::opcode::Opcode;
use crate::pool::{Constant, ConstantPool, MemberKind};
use crate::pool_index::PoolIndex;
use crate::{descriptor, text};

/// The type of an operand or a result. Classes and arrays are named as a `CONSTANT_Class` names them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sort<'a> {
    /// `int` and the narrower types.
    Int,
    /// `long`.
    Long,
    /// `float`.
    Float,
    /// `double`.
    Double,
    /// A class or array.
    Class(&'a [u8]),
    /// As a result: `null`.
    Null,
    /// As a result: an array of this class or array.
    ArrayOf(&'a [u8]),
    /// As a result: an element of the array that is the first operand.
    Element,
    /// As an operand: any reference, even one whose constructor has not run.
    Reference,
    /// As an operand: an array whose element's descriptor starts with one of these bytes.
    Array(&'static [u8]),
}

impl<'a> Sort<'a> {
    /// The sort of a field descriptor; `None` for `V`.
    pub fn of_descriptor(descriptor: &'a [u8]) -> Result<Option<Sort<'a>>> {
        Ok(Some(match descriptor {
            [b'V'] => return Ok(None),
            [b'B' | b'C' | b'I' | b'S' | b'Z'] => Sort::Int,
            [b'F'] => Sort::Float,
            [b'J'] => Sort::Long,
            [b'D'] => Sort::Double,
            [b'L', name @ .., b';'] => Sort::Class(name),
            [b'[', _, ..] => Sort::Class(descriptor),
            _ => return Err(Error::InvalidCode("malformed descriptor")),
        }))
    }

    /// Appends the sorts of a method's parameters, and returns that of its result.
    pub fn of_method(descriptor: &'a [u8], parameters: &mut Vec<Sort<'a>>) -> Result<Option<Sort<'a>>> {
        let result = descriptor::split_method(descriptor, |extent| {
            if let Ok(Some(sort)) = Sort::of_descriptor(&descriptor[extent]) {
                parameters.push(sort);
            }
        })?;
        Sort::of_descriptor(&descriptor[result])
    }

    /// The opcode that pushes a local variable of this sort.
    pub(crate) fn load(self) -> Opcode {
        let [load, _, _] = Opcode::moving(self);
        load
    }

    /// The opcode that pops a value of this sort into a local variable.
    pub(crate) fn store(self) -> Opcode {
        let [_, store, _] = Opcode::moving(self);
        store
    }

    /// The opcode that returns a value of this sort.
    pub(crate) fn leave(self) -> Opcode {
        let [_, _, leave] = Opcode::moving(self);
        leave
    }
}

impl std::fmt::Display for Sort<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Sort::Int => f.write_str("int"),
            Sort::Long => f.write_str("long"),
            Sort::Float => f.write_str("float"),
            Sort::Double => f.write_str("double"),
            Sort::Class(name) => f.write_str(&descriptor::java_class(&text::decode(name))),
            Sort::Array([b'L', ..]) => f.write_str("an array of references"),
            Sort::Array([first] | [first, _]) => {
                write!(f, "{}[]", descriptor::java_type(&char::from(*first).to_string()))
            }
            Sort::Array(_) | Sort::ArrayOf(_) => f.write_str("an array"),
            Sort::Null | Sort::Element | Sort::Reference => f.write_str("a reference"),
        }
    }
}

/// The name of an array of the class or array `element`.
pub fn array_of(element: &[u8]) -> Vec<u8> {
    if element.starts_with(b"[") { [b"[", element].concat() } else { [b"[L", element, b";"].concat() }
}

/// The class or array that an array of references holds.
pub fn element_of(array: &[u8]) -> Option<&[u8]> {
    match array {
        [b'[', b'L', name @ .., b';'] => Some(name),
        [b'[', b'[', ..] => Some(&array[1..]),
        _ => None,
    }
}

const OBJECT: Sort<'static> = Sort::Class(b"java/lang/Object");
/// By the operand of `newarray`, from 4 on.
pub(crate) const PRIMITIVE_ARRAYS: &[&str] = &["[Z", "[C", "[F", "[D", "[B", "[S", "[I", "[J"];
/// The order in which opcodes of one family follow each other.
const FAMILY: [Sort<'static>; 8] =
    [Sort::Int, Sort::Long, Sort::Float, Sort::Double, OBJECT, Sort::Int, Sort::Int, Sort::Int];
/// For each array load or store in that order, the first bytes that an element's descriptor may have.
const ELEMENTS: [&[u8]; 8] = [b"I", b"J", b"F", b"D", b"L[", b"BZ", b"C", b"S"];

fn constant_sort<'a>(index: PoolIndex, pool: &'a ConstantPool<'_>) -> Result<Sort<'a>> {
    Ok(match pool.get(index)? {
        Constant::Integer(_) => Sort::Int,
        Constant::Float(_) => Sort::Float,
        Constant::Long(_) => Sort::Long,
        Constant::Double(_) => Sort::Double,
        Constant::String(_) => Sort::Class(b"java/lang/String"),
        Constant::Class(_) => Sort::Class(b"java/lang/Class"),
        Constant::MethodType(_) => Sort::Class(b"java/lang/invoke/MethodType"),
        Constant::MethodHandle { .. } => Sort::Class(b"java/lang/invoke/MethodHandle"),
        Constant::Dynamic { .. } => value_sort(pool.descriptor(index)?)?,
        _ => return Err(pool.mismatch(index, "a value")),
    })
}

fn value_sort(descriptor: &[u8]) -> Result<Sort<'_>> {
    Sort::of_descriptor(descriptor)?.ok_or(Error::InvalidCode("a value of type void"))
}

impl Instruction {
    /// Replaces `operands` by what the instruction pops, deepest first, and returns what it pushes.
    ///
    /// Instructions that only move values, such as loads, stores, `dup` and `jsr`, have neither.
    pub fn signature<'a>(
        &self,
        pool: &'a ConstantPool<'_>,
        operands: &mut Vec<Sort<'a>>,
    ) -> Result<Option<Sort<'a>>> {
        use Opcode::*;
        use Sort::*;
        operands.clear();
        let opcode = self.opcode;
        let nth = |first: Opcode| usize::from(opcode as u8 - first as u8);
        let within = |first: Opcode, last: Opcode| (first..=last).contains(&opcode);
        let index = || self.pool_index().ok_or(Error::InvalidCode("an instruction lacks its constant"));
        let mut is = |taken: &[Sort<'a>], result: Option<Sort<'a>>| {
            operands.extend_from_slice(taken);
            Ok(result)
        };
        match opcode {
            Getstatic | Putstatic | Getfield | Putfield => {
                let Constant::Member { kind: MemberKind::Field, class, .. } = pool.get(index()?)? else {
                    return Err(pool.mismatch(index()?, "a field"));
                };
                let owner = Class(pool.class_name(class)?);
                let value = value_sort(pool.descriptor(index()?)?)?;
                match opcode {
                    Getstatic => is(&[], Some(value)),
                    Putstatic => is(&[value], None),
                    Getfield => is(&[owner], Some(value)),
                    _ => is(&[owner, value], None),
                }
            }
            Invokevirtual | Invokespecial | Invokeinterface => {
                let method = pool.member(index()?)?;
                operands.push(Class(method.owner));
                Sort::of_method(method.descriptor, operands)
            }
            Invokestatic | Invokedynamic => Sort::of_method(pool.descriptor(index()?)?, operands),
            AconstNull => is(&[], Some(Null)),
            Bipush | Sipush => is(&[], Some(Int)),
            Lconst0 | Lconst1 => is(&[], Some(Long)),
            Fconst0 | Fconst1 | Fconst2 => is(&[], Some(Float)),
            Dconst0 | Dconst1 => is(&[], Some(Double)),
            Ldc | Ldc2W => match constant_sort(index()?, pool)? {
                sort if matches!(sort, Long | Double) == (opcode == Ldc2W) => is(&[], Some(sort)),
                _ => Err(pool.mismatch(index()?, "of the size that its instruction loads")),
            },
            Aaload => is(&[Array(b"L["), Int], Some(Element)),
            Ishl | Ishr | Iushr | Iand | Ior | Ixor => is(&[Int, Int], Some(Int)),
            Lshl | Lshr | Lushr => is(&[Long, Int], Some(Long)),
            Land | Lor | Lxor => is(&[Long, Long], Some(Long)),
            I2b | I2c | I2s => is(&[Int], Some(Int)),
            Lcmp => is(&[Long, Long], Some(Int)),
            Fcmpl | Fcmpg => is(&[Float, Float], Some(Int)),
            Dcmpl | Dcmpg => is(&[Double, Double], Some(Int)),
            IfAcmpeq | IfAcmpne => is(&[Reference, Reference], None),
            Ifnull | Ifnonnull | Monitorenter | Monitorexit => is(&[Reference], None),
            Tableswitch | Lookupswitch => is(&[Int], None),
            New => is(&[], Some(Class(pool.class_name(index()?)?))),
            Newarray => match self.operand {
                Operand::Int(kind @ 4..=11) => {
                    is(&[Int], Some(Class(PRIMITIVE_ARRAYS[kind as usize - 4].as_bytes())))
                }
                _ => Err(Error::InvalidCode("newarray of an unknown type")),
            },
            Anewarray => is(&[Int], Some(ArrayOf(pool.class_name(index()?)?))),
            Multianewarray => {
                let Operand::Counted(class, dimensions) = self.operand else {
                    return Err(Error::InvalidCode("multianewarray lacks its dimensions"));
                };
                is(&vec![Int; dimensions.into()], Some(Class(pool.class_name(class)?)))
            }
            Arraylength => is(&[Array(b"BCDFIJLSZ[")], Some(Int)),
            Athrow => is(&[Class(b"java/lang/Throwable")], None),
            Checkcast => is(&[OBJECT], Some(Class(pool.class_name(index()?)?))),
            Instanceof => {
                pool.class_name(index()?)?;
                is(&[OBJECT], Some(Int))
            }
            _ if within(IconstM1, Iconst5) => is(&[], Some(Int)),
            _ if within(Iaload, Saload) => {
                is(&[Array(ELEMENTS[nth(Iaload)]), Int], Some(FAMILY[nth(Iaload)]))
            }
            _ if within(Iastore, Sastore) => {
                is(&[Array(ELEMENTS[nth(Iastore)]), Int, FAMILY[nth(Iastore)]], None)
            }
            _ if within(Iadd, Drem) => is(&[FAMILY[nth(Iadd) % 4]; 2], Some(FAMILY[nth(Iadd) % 4])),
            _ if within(Ineg, Dneg) => is(&[FAMILY[nth(Ineg)]], Some(FAMILY[nth(Ineg)])),
            _ if within(I2l, D2f) => {
                // Each of the four numeric types converts to the three others, in the order of `FAMILY`.
                let from = nth(I2l) / 3;
                let other = nth(I2l) % 3;
                is(&[FAMILY[from]], Some(FAMILY[other + usize::from(other >= from)]))
            }
            _ if within(Ifeq, Ifle) => is(&[Int], None),
            _ if within(IfIcmpeq, IfIcmple) => is(&[Int, Int], None),
            _ if within(Ireturn, Areturn) => is(&[FAMILY[nth(Ireturn)]], None),
            _ => Ok(None),
        }
    }
}

impl Opcode {
    /// What a load or a store moves.
    pub fn local_sort(self) -> Option<Sort<'static>> {
        use Opcode::*;
        match self {
            Iload | Istore => Some(Sort::Int),
            Lload | Lstore => Some(Sort::Long),
            Fload | Fstore => Some(Sort::Float),
            Dload | Dstore => Some(Sort::Double),
            Aload | Astore => Some(Sort::Reference),
            _ => None,
        }
    }

    /// The load, the store and the return for values of this sort.
    pub fn moving(sort: Sort<'_>) -> [Opcode; 3] {
        use Opcode::*;
        match sort {
            Sort::Int => [Iload, Istore, Ireturn],
            Sort::Long => [Lload, Lstore, Lreturn],
            Sort::Float => [Fload, Fstore, Freturn],
            Sort::Double => [Dload, Dstore, Dreturn],
            _ => [Aload, Astore, Areturn],
        }
    }

    /// For `pop`, `dup`, `swap` and their kin: rearranges `stack`, which has one entry a slot.
    /// Gives `None` for another opcode, or if the stack is too shallow.
    pub fn shuffle<T: Clone>(self, stack: &mut Vec<T>) -> Option<()> {
        if !self.is_shuffle() {
            return None;
        }
        let (pops, pushes) = self.fixed_effect();
        let base = stack.len().checked_sub(pops.into())?;
        match self {
            Opcode::Pop | Opcode::Pop2 => stack.truncate(base),
            Opcode::Swap => stack.swap(base, base + 1),
            _ => {
                let copies = usize::from(pushes - pops);
                stack.extend_from_within(stack.len() - copies..);
                stack[base..].rotate_right(copies);
            }
        }
        Some(())
    }

    /// Whether this is `pop`, `dup`, `swap` or one of their kin.
    pub fn is_shuffle(self) -> bool {
        (Opcode::Pop..=Opcode::Swap).contains(&self)
    }

    /// Whether the instruction can raise an exception, going by its opcode alone.
    pub const fn can_throw(self) -> bool {
        use Opcode::*;
        const fn within(opcode: Opcode, first: Opcode, last: Opcode) -> bool {
            first as u8 <= opcode as u8 && opcode as u8 <= last as u8
        }
        within(self, Iaload, Saload)
            || within(self, Iastore, Sastore)
            || within(self, Getstatic, Multianewarray)
            || matches!(self, Idiv | Irem | Ldiv | Lrem)
    }
}

impl Instruction {
    /// Whether the instruction can raise an exception. Linkage errors count; those that the JVM may
    /// raise anywhere, such as running out of memory for a string constant, do not.
    pub fn can_throw(&self, pool: &ConstantPool<'_>) -> bool {
        use Constant::*;
        match (self.opcode, self.operand) {
            (Opcode::Ldc | Opcode::Ldc2W, Operand::Constant(index)) => {
                !matches!(pool.get(index), Ok(Integer(_) | Float(_) | Long(_) | Double(_) | String(_)))
            }
            (opcode, _) => opcode.can_throw(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shuffles_rearrange_the_top_of_the_stack() {
        let after = |opcode: Opcode| {
            let mut stack = vec![1, 2, 3];
            opcode.shuffle(&mut stack).map(|()| stack)
        };
        assert_eq!(after(Opcode::Swap), Some(vec![1, 3, 2]));
        assert_eq!(after(Opcode::DupX1), Some(vec![1, 3, 2, 3]));
        assert_eq!(after(Opcode::Dup2X1), Some(vec![2, 3, 1, 2, 3]));
        assert_eq!(after(Opcode::Dup2X2), None);
        assert_eq!(after(Opcode::Iadd), None);
    }

    #[test]
    fn a_conversion_takes_one_type_and_leaves_another() {
        let pool = ConstantPool::empty();
        let mut operands = Vec::new();
        let result = Instruction::plain(Opcode::F2d).signature(&pool, &mut operands);
        assert_eq!(operands, [Sort::Float]);
        assert_eq!(result, Ok(Some(Sort::Double)));
    }
}
