//! The pages' bytes, reached through JNI.

use jni::JNIEnv;
use jni::objects::{JByteArray, JClass};
use jni::signature::{JavaType, Primitive};

use super::defined::{PageClass, Pages};
use crate::collector::ProbeTables;
use crate::warn::warn;

/// The pages, as one thread of the JVM sees them.
pub struct JvmTables<'a, 'local> {
    pub pages: &'a Pages,
    pub env: &'a mut JNIEnv<'local>,
}

impl ProbeTables for JvmTables<'_, '_> {
    fn read(&mut self, page: u32, slot: u32, into: &mut [i8]) -> bool {
        let Some(page) = self.pages.get(page) else { return false };
        self.env
            .get_byte_array_region(<&JByteArray<'_>>::from(page.table.as_obj()), slot as i32, into)
            .is_ok()
    }

    fn write(&mut self, page: u32, slot: u32, bytes: &[i8]) {
        let Some(page) = self.pages.get(page) else { return };
        _ = self.env.set_byte_array_region(<&JByteArray<'_>>::from(page.table.as_obj()), slot as i32, bytes);
    }

    fn take_stored(&mut self, page: u32) -> bool {
        let Some(page) = self.pages.get(page) else { return false };
        // The probes of a page that was made ahead of time never announce their hits.
        let Some(PageClass { class, stored }) = &page.class else { return true };
        let class = <&JClass<'_>>::from(class.as_obj());
        let value =
            self.env.get_static_field_unchecked(class, stored, JavaType::Primitive(Primitive::Boolean));
        let was_stored = value.and_then(|value| value.z()).unwrap_or(true);
        if was_stored {
            _ = self.env.set_static_field(class, stored, false.into());
        }
        was_stored
    }

    fn unfold(&mut self, pages: &[u32]) {
        let classes: Vec<_> =
            pages.iter().filter_map(|page| Some(self.pages.get(*page)?.class?.class)).collect();
        if self.pages.folds() && !classes.is_empty() && self.pages.unfold(self.env, &classes).is_err() {
            _ = self.env.exception_clear();
            warn("the JVM refused to discard compiled code, so after this reset some hits will be missed");
        }
    }
}
