//! The pages' bytes, reached through JNI.

use jni::Env;

use super::defined::Pages;
use crate::collector::ProbeTables;
use crate::warn::warn;

/// The pages, as one thread of the JVM sees them.
pub struct JvmTables<'a, 'local> {
    pub pages: &'a Pages,
    pub env: &'a mut Env<'local>,
}

impl ProbeTables for JvmTables<'_, '_> {
    fn read(&mut self, page: u32, slot: u32, into: &mut [i8]) -> bool {
        self.pages.get(page).is_some_and(|page| page.table.get_region(self.env, slot as i32, into).is_ok())
    }

    fn write(&mut self, page: u32, slot: u32, bytes: &[i8]) {
        let Some(page) = self.pages.get(page) else { return };
        _ = page.table.set_region(self.env, slot as i32, bytes);
    }

    fn take_stored(&mut self, page: u32) -> bool {
        let Some(page) = self.pages.get(page) else { return false };
        // The probes of a page that was made ahead of time never announce their hits.
        page.stored.as_ref().is_none_or(|stored| stored.take(self.env).unwrap_or(true))
    }

    fn unfold(&mut self, pages: &[u32]) {
        let pages: Vec<_> = pages.iter().filter_map(|page| self.pages.get(*page)).collect();
        let classes: Vec<_> = pages.iter().filter_map(|page| Some(page.stored.as_ref()?.class())).collect();
        if self.pages.folds() && !classes.is_empty() && self.pages.unfold(self.env, &classes).is_err() {
            self.env.exception_clear();
            warn("the JVM refused to discard compiled code, so after this reset some hits will be missed");
        }
    }
}
