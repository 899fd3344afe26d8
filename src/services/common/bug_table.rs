//! A reference sender's deliberate bugs, as one table.

/// Defines the enum `Bug`. Each row has a variant, its name for `--bug`, a scenario that shows the
/// bug, the rule that the bug breaks in that scenario, and a description. If the scenario shows the
/// bug only with extra flags or privileges, `needs` names them. The sender adds the methods
/// `needs_tls` and `needs_other_calls`.
macro_rules! bugs {
    ($(
        $bug:ident $name:literal $scenario:literal $rule:ident $description:literal
        $(needs $flags:literal)?;
    )*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Bug {
            $($bug),*
        }

        impl Bug {
            pub const ALL: &[Self] = &[$(Self::$bug),*];

            pub fn summaries() -> Vec<$crate::services::common::BugSummary> {
                Self::ALL.iter().map(|bug| bug.summary()).collect()
            }

            pub fn summary(self) -> $crate::services::common::BugSummary {
                match self {
                    $(Self::$bug => $crate::services::common::BugSummary {
                        name: $name,
                        description: $description,
                        scenario: $scenario,
                        rule: $crate::verdict::Rule::$rule,
                        needs_tls: self.needs_tls(),
                        needs_other_calls: self.needs_other_calls(),
                    }),*
                }
            }
        }

        impl clap::ValueEnum for Bug {
            fn value_variants<'a>() -> &'a [Self] {
                Self::ALL
            }

            fn to_possible_value(&self) -> Option<clap::builder::PossibleValue> {
                let bug = self.summary();
                let rule = bug.rule.id();
                let flags = match self {
                    $(Self::$bug => concat!($(", with ", $flags)?)),*
                };
                let help = format!(
                    "{} (scenario `{}` catches it as `{rule}`{flags})",
                    bug.description, bug.scenario
                );
                Some(clap::builder::PossibleValue::new(bug.name).help(help))
            }
        }
    };
}

pub(crate) use bugs;
