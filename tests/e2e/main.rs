//! End-to-end tests: the built `dist/` on real JVMs. Run them with `scripts/test`.

mod agent_failures;
mod agent_invisible;
mod agent_neighbours;
mod class_limits;
mod corpus;
mod debugger;
mod jacoco_numbers;
mod mutation;
mod native_cache;
mod random_code;
mod real_programs;
mod report_changes;
mod report_checks;
mod report_formats;
mod report_html;
mod report_inputs;
mod support;
