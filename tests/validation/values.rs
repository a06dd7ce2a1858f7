//! Identities of integers, and closed forms.
