#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| jripple_fuzz::class(bytes));
