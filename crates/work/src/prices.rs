//! What each kind of work counts for. The manual's page on limits says how the prices are fitted.

macro_rules! prices {
    ($($(#[$doc:meta])* $work:ident $price:literal,)*) => {
        /// The price of each is in nanoseconds. It also pays for the code around it that counts nothing itself.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Work {
            $($(#[$doc])* $work,)*
        }

        impl Work {
            #[inline]
            pub(crate) const fn price(self) -> u64 {
                match self {
                    $(Work::$work => $price,)*
                }
            }
        }
    };
}

prices! {
    /// A look at the clock.
    Glance 25,

    /// A term is asked for, whether or not it exists.
    TermLookup 130,
    NewTerm 700,
    /// One node of a walk over terms.
    TermVisit 55,
    TermEvaluation 28,
    /// A float operation, done in software.
    FloatEvaluation 120,
    /// A monomial is added to a polynomial.
    Monomial 450,

    /// A jump in the stepper's concrete loop.
    Jump 20,
    /// An instruction on the stepper's general path.
    Instruction 150,
    /// The stepper is started on a state.
    Advance 270,
    /// The entry routine is started.
    Start 1600,
    /// A word of memory is compared, merged or pictured.
    MemoryWord 500,
    /// An object is compared, merged or pictured.
    MemoryObject 80,
    /// A statement in a walk over the control-flow graph.
    GraphNode 270,
    /// One check is looked at, to see how the proofs stand.
    CheckSurvey 430,

    Query 400,
    /// A condition joins a path.
    Conjunct 5800,
    /// One node's interval is worked out.
    Interval 115,
    /// An exact product or sum, for each word of its operands.
    Rational 220,
    /// The same where a common divisor must be found.
    Fraction 220,
    /// A row or a column of the simplex is looked at.
    SimplexEntry 5,
    SimplexColumnCopy 90,
    Gate 110,
    GateVisit 25,
    /// A gate becomes clauses.
    GateLoad 2500,
    /// For each variable of a SAT instance, when it is asked.
    SatVariable 20,
    /// About ten decisions of the SAT solver.
    SatDecisions 850,
    /// On top of that, times the root of the number of variables.
    SatDecisionReach 36,
    SatConflict 5200,
    /// For each literal of the clause that is learnt.
    SatLiteral 460,
    /// Times the root of the number of variables.
    SatConflictReach 50,
    /// For each hundred variables.
    SatPropagation 350,

    /// An expression of `spec` or `deps` is asked for.
    Expression 570,
    /// One is looked into.
    ExpressionVisit 16,
    /// One item of a list that is copied or searched.
    Item 4,
}
