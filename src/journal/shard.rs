//! Which part of a run a journal holds, if the run was cut into shards.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Shard {
    pub number: ShardNumber,
    /// The scenarios of all the shards, in order.
    pub whole_run: Vec<String>,
    /// A checksum of those scenarios' files and failover processes.
    pub checksum: u32,
}

/// The Kth of N shards, counting from 1. It is written `K/N`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct ShardNumber {
    number: usize,
    count: usize,
}

impl ShardNumber {
    const MAX_COUNT: usize = 1000;

    pub fn number(self) -> usize {
        self.number
    }

    pub fn count(self) -> usize {
        self.count
    }
}

impl FromStr for ShardNumber {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const EXPECTED: &str = "expected K/N, such as 2/3, with K from 1 to N and N at most 1000";
        let (number, count) = text.split_once('/').ok_or(EXPECTED)?;
        let number = number.trim().parse().map_err(|_| EXPECTED)?;
        let count = count.trim().parse().map_err(|_| EXPECTED)?;
        if !(1..=count).contains(&number) || count > Self::MAX_COUNT {
            return Err(EXPECTED);
        }
        Ok(Self { number, count })
    }
}

impl fmt::Display for ShardNumber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}

impl TryFrom<String> for ShardNumber {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl From<ShardNumber> for String {
    fn from(shard: ShardNumber) -> Self {
        shard.to_string()
    }
}
