//! End-to-end tests: the built `dist/` on real JVMs. Run them with `scripts/test`.

mod agent_failures;
mod agent_invisible;
mod agent_neighbours;
mod class_limits;
mod corpus;
mod debugger;
mod gradle;
mod jacoco_numbers;
mod live_attach;
mod live_dumps;
mod live_files;
mod live_server;
mod maven;
mod mutation;
mod native_cache;
mod offline;
mod packaging;
mod random_code;
mod real_programs;
mod report_changes;
mod report_checks;
mod report_formats;
mod report_html;
mod report_inputs;
mod samples;
mod support;
