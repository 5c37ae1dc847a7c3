//! `csrec devices`: what there is to compute on, and whether it computes correctly.

use cs_recover::{Device, Precision};
use indicatif::HumanBytes;
use serde_json::{Value, json};

use crate::args::Devices;
use crate::console::Console;
use crate::failure::Failure;

pub fn run(args: &Devices, console: &Console) -> Result<Value, Failure> {
    let wanted = |backend| args.backend.is_none_or(|only| only == backend);
    let mut devices = cs_recover::devices();
    devices.retain(|device| wanted(device.backend()));
    if let Some(backend) = args.backend.filter(|_| devices.is_empty()) {
        // Opening it gives the reason: a missing driver, or a build without the feature.
        cs_recover::Compute::new().backend(backend).engine(&[1])?;
    }

    console.say(format_args!("{:<11}{:<8}{:<10}{:<11}{:<12}name", "backend", "device", "kind", "precision", "memory"));
    let listed: Vec<Value> = devices.iter().map(|device| describe(device, args.check, console)).collect();
    let mut missing = cs_recover::missing_drivers();
    missing.retain(|&(backend, _)| wanted(backend));
    missing.iter().for_each(|(backend, hint)| console.say(format_args!("{backend:<11}no device: {hint}")));

    let failed = listed.iter().filter(|device| device["passed"] == false).count();
    let missing: Value =
        missing.iter().map(|(backend, hint)| json!({"backend": backend.name(), "hint": hint})).collect();
    let mut object = json!({ "devices": listed, "missing": missing });
    if args.check {
        object["passed"] = json!(failed == 0);
    }
    if failed > 0 {
        object["error"] = json!(format!("{failed} of {} devices failed the check; do not use them", devices.len()));
    }
    Ok(object)
}

fn describe(device: &Device, check: bool, console: &Console) -> Value {
    let (backend, number, info) = (device.backend(), device.number(), device.info());
    let precisions: Vec<Precision> =
        [Precision::F32, Precision::F64].into_iter().filter(|&p| device.supports(p)).collect();
    let names: Vec<&str> = precisions.iter().map(|precision| precision.name()).collect();
    let memory = device.memory().map_or("-".into(), |bytes| HumanBytes(bytes).to_string());
    console.say(format_args!(
        "{backend:<11}{number:<8}{:<10}{:<11}{memory:<12}{}",
        info.kind(),
        names.join(" "),
        info.name()
    ));
    let mut object = json!({
        "backend": backend.name(),
        "number": number,
        "name": info.name(),
        "kind": info.kind().name(),
        "precisions": names,
        "memory_bytes": device.memory(),
    });
    if check {
        let checks: Vec<Value> = precisions.iter().map(|&precision| checked(device, precision, console)).collect();
        object["passed"] = json!(checks.iter().all(|check| check["passed"] == true));
        object["checks"] = json!(checks);
    }
    object
}

fn checked(device: &Device, precision: Precision, console: &Console) -> Value {
    console.busy(format!("checking {} in {precision}", device.info().name()));
    let outcome = device.check(precision);
    console.idle();
    match outcome {
        Ok(count) => {
            console.say(format_args!("{:11}{precision}: passed {count} checks", ""));
            json!({ "precision": precision.name(), "passed": true, "count": count })
        }
        Err(error) => {
            console.say(format_args!("{:11}{precision}: FAILED: {error}", ""));
            json!({ "precision": precision.name(), "passed": false, "error": error.to_string() })
        }
    }
}
