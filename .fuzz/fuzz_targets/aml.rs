#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| eclips_sim::fuzzing::aml(bytes));
