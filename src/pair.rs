//! The two servers, and a value for each.

use std::{fmt, ops};

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
#[serde(rename_all = "lowercase")]
pub enum Server {
    Primary,
    Secondary,
}

impl Server {
    pub const BOTH: [Self; 2] = [Self::Primary, Self::Secondary];

    pub fn other(self) -> Self {
        match self {
            Self::Primary => Self::Secondary,
            Self::Secondary => Self::Primary,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Primary => "primary",
            Self::Secondary => "secondary",
        }
    }
}

impl fmt::Display for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// One value for each server.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Pair<T> {
    pub primary: T,
    pub secondary: T,
}

impl<T> Pair<T> {
    pub fn from_fn(mut value: impl FnMut(Server) -> T) -> Self {
        Self {
            primary: value(Server::Primary),
            secondary: value(Server::Secondary),
        }
    }

    pub fn try_from_fn<E>(mut value: impl FnMut(Server) -> Result<T, E>) -> Result<Self, E> {
        Ok(Self {
            primary: value(Server::Primary)?,
            secondary: value(Server::Secondary)?,
        })
    }
}

impl<T> ops::Index<Server> for Pair<T> {
    type Output = T;
    fn index(&self, server: Server) -> &T {
        match server {
            Server::Primary => &self.primary,
            Server::Secondary => &self.secondary,
        }
    }
}

impl<T> ops::IndexMut<Server> for Pair<T> {
    fn index_mut(&mut self, server: Server) -> &mut T {
        match server {
            Server::Primary => &mut self.primary,
            Server::Secondary => &mut self.secondary,
        }
    }
}
