//! The live page, in headless Chromium.

mod controls;
mod diagram;
mod headings;
mod journal;
mod manual_run;
mod operator;
mod outage;
mod page;
mod phone;
mod workshop;
