//! Finds the scenarios that an argument names: a file, a folder, a built-in scenario or a suite.

mod patterns;
mod shards;

use std::{
    fs,
    path::{Path, PathBuf},
};

pub use self::patterns::Patterns;
use crate::{
    Error, files,
    journal::{Failover, Programme, ServiceId, Shard, ShardNumber},
    scenario::{self, Builtin, Scenario, Suite, builtin},
    text::{closest_spelling, count},
};

/// The scenarios that one argument stands for.
pub struct Found {
    /// Each scenario has its own result, so that `check` can report on all of them.
    pub scenarios: Vec<Result<Named, Error>>,
    pub is_suite: bool,
}

pub struct Named {
    pub scenario: Scenario,
    /// The argument that names only this scenario.
    pub argument: String,
}

impl Named {
    fn built_in(scenario: Scenario) -> Result<Self, Error> {
        let argument = builtin::find(&scenario.name)
            .map_or(&*scenario.name, |builtin| builtin.short_name())
            .into();
        Ok(Self { scenario, argument })
    }
}

/// The scenarios that some arguments name, in order.
pub struct Selection {
    pub scenarios: Vec<Scenario>,
    /// For each scenario, the argument that names only it, and whether it came from a suite.
    pub origins: Vec<(String, bool)>,
    pub programme: Programme,
    /// The services that the run needs, in this shard or another.
    pub services: Vec<ServiceId>,
}

impl Selection {
    pub fn needs(&self, service: ServiceId) -> bool {
        self.services.contains(&service)
    }

    /// Leaves out the scenarios of every other shard.
    pub fn keep_shard(&mut self, number: ShardNumber) -> Result<(), Error> {
        if number.count() > self.scenarios.len() {
            return Err(Error::new(
                format!(
                    "--shard {number}: {} cannot fill {} shards",
                    count(self.scenarios.len() as u64, "scenario"),
                    number.count()
                ),
                "use fewer shards, or name more scenarios",
            ));
        }
        let range = shards::range(&self.scenarios, number);
        self.programme.shard = Some(Shard {
            number,
            whole_run: self.programme.planned.clone(),
            checksum: shards::checksum(&self.scenarios),
        });
        self.programme.planned = self.programme.planned[range.clone()].to_vec();
        self.scenarios = self.scenarios[range.clone()].to_vec();
        self.origins = self.origins[range].to_vec();
        Ok(())
    }
}

/// Chooses among the scenarios that were named. The default chooses them all.
#[derive(Default)]
pub struct Filter {
    pub only: Option<Patterns>,
    pub skip: Option<Patterns>,
    /// Why the servers have no renewed certificates. A scenario that needs them is left out.
    pub no_renewal: Option<String>,
}

/// Finds the scenarios that `names` stand for. Without `https`, a suite's TLS scenarios are left
/// out, and the programme lists them as needing it.
pub fn select(names: &[String], https: bool) -> Result<Selection, Error> {
    select_filtered(names, https, &Filter::default())
}

/// Like [`select`], but keeps only the scenarios that the filter chooses. They still get their
/// suite's failover process.
pub fn select_filtered(names: &[String], https: bool, filter: &Filter) -> Result<Selection, Error> {
    let candidates = find_all(names)?;
    let candidate_names: Vec<_> = candidates
        .iter()
        .map(|(named, _)| named.scenario.name.as_str())
        .collect();
    for patterns in filter.only.iter().chain(&filter.skip) {
        patterns.check_each_matches(&candidate_names)?;
    }
    let mut scenarios = Vec::new();
    let mut origins = Vec::new();
    let mut programme = Programme::default();
    for (Named { scenario, argument }, in_suite) in candidates {
        let name = scenario.name.clone();
        if filter.only.as_ref().is_some_and(|it| !it.matches(&name)) {
            continue;
        }
        if filter.skip.as_ref().is_some_and(|it| it.matches(&name)) {
            programme.skipped.push(name);
        } else if in_suite && scenario.needs_https() && !https {
            programme.need_https.push(name);
        } else if scenario.needs_renewal() && filter.no_renewal.is_some() {
            programme.need_renewal.push(name);
        } else {
            programme.planned.push(name);
            origins.push((argument, in_suite));
            scenarios.push(scenario);
        }
    }
    if scenarios.is_empty()
        && !programme.need_renewal.is_empty()
        && let Some(reason) = &filter.no_renewal
    {
        return Err(Error::new(
            format!("only scenarios that need renewed certificates are left to run, and {reason}"),
            "use the simulator's own certificates, or a new --certs folder",
        ));
    }
    if scenarios.is_empty() {
        let remedy = if programme.need_https.is_empty() {
            "widen --only, or narrow --skip"
        } else {
            "add --https, because only TLS scenarios are left"
        };
        return Err(Error::new("--only and --skip leave nothing to run", remedy));
    }
    Ok(Selection {
        services: scenarios.iter().map(|scenario| scenario.service).collect(),
        scenarios,
        origins,
        programme,
    })
}

/// The suites of the whole test, for a GMLC that follows that failover process.
pub fn whole_test(failover: Option<Failover>) -> Vec<String> {
    let process = match failover {
        Some(Failover::Alternate) => "alternate",
        _ => "recommended",
    };
    [process, "outages", "wire"].map(String::from).into()
}

/// Every scenario that `names` stand for, and whether it came from a suite.
fn find_all(names: &[String]) -> Result<Vec<(Named, bool)>, Error> {
    let mut all = Vec::new();
    for found in names.iter().map(|name| find(name)) {
        for named in found.scenarios {
            let mut named = named?;
            if found.is_suite && named.scenario.failover == Failover::Either {
                named.scenario.failover = process_of_named_suites(names, named.scenario.service);
            }
            all.push((named, found.is_suite));
        }
    }
    Ok(all)
}

/// A suite with no failover process of its own takes that of the first suite in `names` that is for
/// the same service and has one.
fn process_of_named_suites(names: &[String], service: ServiceId) -> Failover {
    let suites = names.iter().filter_map(|name| Suite::find(name));
    let named = suites.filter(|suite| suite.service == service);
    let mut processes = named.map(|suite| suite.failover);
    processes
        .find(|process| *process != Failover::Either)
        .unwrap_or_default()
}

/// A built-in name wins over a file or folder of that name, which can be given as `./NAME`.
pub fn find(name: &str) -> Found {
    if let Some(suite) = Suite::find(name) {
        return Found {
            scenarios: suite.scenarios().map(Named::built_in).collect(),
            is_suite: true,
        };
    }
    let path = Path::new(name);
    let scenarios = match builtin::find(name) {
        Some(builtin) => vec![Named::built_in(builtin.scenario())],
        None if path.is_dir() => match yaml_files_in(path) {
            Ok(paths) => paths.iter().map(|path| read(path)).collect(),
            Err(error) => vec![Err(error)],
        },
        None if path.exists() || name == "-" => vec![read(path)],
        None => vec![Err(unknown(name))],
    };
    Found {
        scenarios,
        is_suite: false,
    }
}

/// The scenario that `name` stands for. It is an error if `name` stands for several.
pub fn one(name: &str) -> Result<Scenario, Error> {
    match <[_; 1]>::try_from(find(name).scenarios) {
        Ok([only]) => only.map(|named| named.scenario),
        Err(all) => Err(Error::new(
            format!(
                "`{name}` holds {} scenarios, but only one is needed here",
                all.len()
            ),
            "name a single scenario, or run them all with `eclips-sim run`",
        )),
    }
}

/// The error for a name that stands for no scenario.
pub fn unknown(name: &str) -> Error {
    let known = builtin::all()
        .map(Builtin::short_name)
        .chain(builtin::SUITES.iter().map(|suite| suite.name));
    let guess = closest_spelling(name, known)
        .map(|guess| format!("did you mean `{guess}`? "))
        .unwrap_or_default();
    Error::new(
        format!("`{name}` is not a file, a folder, a built-in scenario or a suite"),
        format!("{guess}`eclips-sim scenarios` lists the built-in scenarios"),
    )
}

fn read(path: &Path) -> Result<Named, Error> {
    let argument = path.display().to_string();
    let scenario = scenario::parse(&files::read_bounded(path, scenario::MAX_BYTES)?, &argument)?;
    Ok(Named { scenario, argument })
}

/// The YAML files directly in a folder, sorted by name. Hidden files are left out.
fn yaml_files_in(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let entries =
        fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(|error| Error::unreadable(folder, &error))?;
    let is_hidden = |path: &Path| {
        path.file_name()
            .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
    };
    let is_yaml = |path: &Path| {
        path.extension().is_some_and(|extension| {
            extension.eq_ignore_ascii_case("yaml") || extension.eq_ignore_ascii_case("yml")
        })
    };
    paths.retain(|path| is_yaml(path) && !is_hidden(path));
    paths.sort();
    if paths.is_empty() {
        return Err(Error::new(
            format!("{} holds no .yaml or .yml file", folder.display()),
            "`eclips-sim scenarios fig09` prints a scenario that you can start from",
        ));
    }
    Ok(paths)
}
