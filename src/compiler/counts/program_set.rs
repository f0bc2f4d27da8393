//! The result of a Braket program set, which may be spread over many files.

use risqc_base::{Result, refuse};
use serde_json::{Value, json};

pub(super) const PROGRAMS: &str = "programResults";
const EXECUTABLES: &str = "executableResults";

/// Gives the file at a path from the result's own folder, or `None` if it was never written.
pub(crate) type FileLoader<'a> = &'a mut dyn FnMut(&str) -> Result<Option<Value>>;

/// Whether a value is the result of a program set.
pub fn is_one(result: &Value) -> bool {
    result.get(PROGRAMS).is_some()
}

fn list<'a>(object: &'a mut Value, key: &str) -> impl Iterator<Item = &'a mut Value> + use<'a> {
    object.get_mut(key).and_then(Value::as_array_mut).into_iter().flatten()
}

/// Puts each file that a result names in the place of its path.
pub fn gather(result: &mut Value, files: FileLoader) -> Result<()> {
    let unwritten = json!({"failureMetadata": {"failureReason": "it did not run"}});
    if let Some(path) = result["taskMetadata"].as_str() {
        result["taskMetadata"] = files(path)?.unwrap_or_default();
    }
    for program in list(result, PROGRAMS) {
        // An executable's path starts from the folder of its program's file.
        let mut folder = String::new();
        if let Some(path) = program.as_str() {
            folder = path[..path.rfind('/').map_or(0, |slash| slash + 1)].to_owned();
            *program = files(path)?.unwrap_or_else(|| json!({EXECUTABLES: [unwritten]}));
        }
        for executable in list(program, EXECUTABLES) {
            if let Some(path) = executable.as_str() {
                *executable = files(&format!("{folder}{path}"))?.unwrap_or(unwritten.clone());
            }
        }
    }
    Ok(())
}

/// Changes the reason of each executable that failed.
pub fn reword_failures(result: &mut Value, reword: impl Fn(&str) -> String) {
    let executables = list(result, PROGRAMS).flat_map(|program| list(program, EXECUTABLES));
    for reason in executables.filter_map(|it| it.pointer_mut("/failureMetadata/failureReason")) {
        *reason = reword(reason.as_str().unwrap_or_default()).into();
    }
}

/// Each executable of a gathered result: in the form of a task's own result, or why it failed.
pub fn executables(result: &Value) -> Result<Vec<Result<Value, String>>> {
    let mut all = Vec::new();
    for program in result[PROGRAMS].as_array().into_iter().flatten() {
        let listed = program[EXECUTABLES].as_array();
        let Some(listed) = listed.filter(|listed| listed.iter().all(Value::is_object)) else {
            refuse!("a program of the set has no {EXECUTABLES}, or only their paths"; "name results.json in a copy of the task's whole folder");
        };
        let mut listed: Vec<&Value> = listed.iter().collect();
        listed.sort_by_key(|executable| executable["inputsIndex"].as_u64());
        let is_in_place =
            |(it, place): (&&Value, u64)| it["inputsIndex"].as_u64().is_none_or(|at| at == place);
        if !listed.iter().zip(0..).all(is_in_place) {
            refuse!("a program of the set lacks the result of some inputsIndex, or has it twice");
        }
        all.extend(listed);
    }
    let shots = result["taskMetadata"]["requestedShots"].as_u64();
    let shots = shots.and_then(|shots| shots.checked_div(all.len() as u64));
    let outcome = |executable: &Value| {
        let failure = executable["failureMetadata"]["failureReason"].as_str();
        if let Some(reason) =
            failure.or(executable["status"].as_str().filter(|it| *it == "CANCELLED"))
        {
            return Err(reason.replace(char::is_control, " "));
        }
        let mut executable = executable.clone();
        executable["taskMetadata"] = json!({"shots": shots});
        Ok(executable)
    };
    Ok(all.into_iter().map(outcome).collect())
}
