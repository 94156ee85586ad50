//! Lets HotSpot compile the methods that probes pushed past 8,000 bytes.
//!
//! HotSpot leaves such a method to the interpreter unless `DontCompileHugeMethods` is off, and has
//! no interface for changing that flag at run time. But it describes its own data structures, for
//! debuggers, in tables that it exports. On a JVM without these tables nothing is touched.

use std::ffi::{CStr, c_char};
use std::sync::atomic::{AtomicBool, Ordering};

use libloading::Library;

/// Returns whether the flag was found and turned off.
pub fn compile_huge_methods() -> bool {
    // SAFETY: the library is the running JVM, which is never unloaded.
    let Some(flag) = running_jvm().and_then(|jvm| unsafe { find_flag(&jvm, c"DontCompileHugeMethods") })
    else {
        return false;
    };
    // SAFETY: the flag is a C++ `bool` with static storage. HotSpot reads it afresh for each
    // decision, and either value is valid at any time.
    unsafe { AtomicBool::from_ptr(flag) }.store(false, Ordering::SeqCst);
    true
}

#[cfg(unix)]
fn running_jvm() -> Option<Library> {
    Some(libloading::os::unix::Library::this().into())
}

#[cfg(windows)]
fn running_jvm() -> Option<Library> {
    libloading::os::windows::Library::open_already_loaded("jvm.dll").ok().map(Into::into)
}

/// One of HotSpot's exported tables: rows of `stride` bytes that start with a type's name, up to a
/// row without one.
struct Table<'a> {
    jvm: &'a Library,
    /// "Struct" or "Type", as in the names of the symbols.
    kind: &'static str,
}

impl Table<'_> {
    /// # Safety
    /// The symbol, if the JVM exports it, is a variable of type `T`.
    unsafe fn variable<T: Copy>(&self, suffix: &str) -> Option<T> {
        let name = format!("gHotSpotVM{}{suffix}", self.kind);
        // SAFETY: the caller's promise.
        unsafe { self.jvm.get::<*const T>(name.as_bytes()).ok().map(|symbol| **symbol) }
    }

    /// # Safety
    /// `row` is a row of this table, and the column holds a `T`.
    unsafe fn cell<T: Copy>(&self, row: *const u8, column: &str) -> Option<T> {
        // SAFETY: HotSpot exports each column's offset as a `uint64_t`; the rest is the caller's promise.
        unsafe { Some(read(row, self.variable::<u64>(&format!("Entry{column}Offset"))?)) }
    }

    /// The row about HotSpot's flag type, and about `field` of it if one is given.
    ///
    /// # Safety
    /// `self.jvm` is HotSpot, or exports none of HotSpot's symbols.
    unsafe fn flag_row(&self, field: Option<&CStr>) -> Option<*const u8> {
        // SAFETY: these are the types that `vmStructs.hpp` gives the symbols and columns, and the walk
        // stops at the closing row.
        unsafe {
            // The table itself is `gHotSpotVMStructs` or `gHotSpotVMTypes`.
            let mut row = self.variable::<*const u8>("s")?;
            let stride = self.variable::<u64>("EntryArrayStride")?;
            loop {
                let owner = text(self.cell(row, "TypeName")?)?;
                if (owner == c"JVMFlag" || owner == c"Flag")
                    && (field.is_none() || text(self.cell(row, "FieldName")?) == field)
                {
                    return Some(row);
                }
                row = row.add(stride as usize);
            }
        }
    }
}

/// # Safety
/// A `T` lies `offset` bytes after `base`.
unsafe fn read<T: Copy>(base: *const u8, offset: u64) -> T {
    // SAFETY: the caller's promise.
    unsafe { base.add(offset as usize).cast::<T>().read_unaligned() }
}

/// # Safety
/// `pointer` is null or a C string with static storage.
unsafe fn text(pointer: *const c_char) -> Option<&'static CStr> {
    // SAFETY: the caller's promise.
    (!pointer.is_null()).then(|| unsafe { CStr::from_ptr(pointer) })
}

/// # Safety
/// `jvm` is the running JVM.
unsafe fn find_flag(jvm: &Library, name: &CStr) -> Option<*mut bool> {
    let fields = Table { jvm, kind: "Struct" };
    let types = Table { jvm, kind: "Type" };
    // SAFETY: every address, offset, size and count is the one that this very JVM states, and the
    // flag table does not move or change its names after start-up.
    unsafe {
        let address = |field| fields.cell::<*const u8>(fields.flag_row(Some(field))?, "Address");
        let offset = |field| fields.cell::<u64>(fields.flag_row(Some(field))?, "Offset");
        let flags = read::<*const u8>(address(c"flags")?, 0);
        let count = read::<usize>(address(c"numFlags")?, 0);
        let size = types.cell::<u64>(types.flag_row(None)?, "Size")? as usize;
        let name_at = offset(c"_name")?;
        let value_at = offset(c"_addr")?;
        let flag =
            (0..count).map(|n| flags.add(n * size)).find(|flag| text(read(*flag, name_at)) == Some(name))?;
        Some(read::<*mut bool>(flag, value_at)).filter(|value| !value.is_null())
    }
}
