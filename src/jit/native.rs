//! Compiles a kernel to machine code and calls it. This is the only unsafe code in the crate.

use std::collections::HashMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use cranelift_codegen::ir::{
    AbiParam, FuncRef, Function, InstBuilder, MemFlagsData, Signature, types,
};
use cranelift_codegen::isa::CallConv;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module};

use super::helpers::Host;
use super::kernel::{Kernel, Kind, RoutineId, RoutineTableId, STATUS, WordTableId};
use super::translate::{Translator, clif_type};
use crate::diagnostic::Diagnostic;
use crate::ir::PrimaryMap;

/// In registers. A larger kernel is many short routines, which optimising does not make faster.
const MOST_OPTIMISED: usize = 200_000;

/// How many registers a routine other than an entry may inline.
const ORDINARY_BUDGET: usize = 400;

/// Knows which routines have become functions.
pub struct Linker {
    module: JITModule,
    functions: HashMap<RoutineId, FuncId>,
    pending: Vec<RoutineId>,
    detour: Option<FuncId>,
    words: PrimaryMap<WordTableId, Box<[u64]>>,
    /// Filled in once the functions have addresses.
    tables: HashMap<RoutineTableId, Box<[AtomicUsize]>>,
}

impl Linker {
    /// `size` is in registers.
    fn new(size: usize, words: PrimaryMap<WordTableId, Box<[u64]>>) -> Result<Self, String> {
        let mut flags = settings::builder();
        let verifies = cfg!(any(test, fuzzing)).to_string();
        for (name, value) in [
            (
                "opt_level",
                if size > MOST_OPTIMISED {
                    "none"
                } else {
                    "speed"
                },
            ),
            ("enable_verifier", &verifies),
            // A frame of more than a page could otherwise step over the stack's guard.
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
            ("unwind_info", "false"),
        ] {
            flags.set(name, value).map_err(|error| error.to_string())?;
        }
        let target = cranelift_native::builder()?
            .finish(settings::Flags::new(flags))
            .map_err(|error| error.to_string())?;
        if target.pointer_bits() != 64 {
            return Err("a 64-bit machine is needed".into());
        }
        let module = JITModule::new(JITBuilder::with_isa(
            target,
            cranelift_module::default_libcall_names(),
        ));
        Ok(Self {
            module,
            functions: HashMap::new(),
            pending: Vec::new(),
            detour: None,
            words,
            tables: HashMap::new(),
        })
    }

    /// Two pointers come before the parameters.
    pub fn signature(&self, parameters: &[Kind], result: Kind) -> Signature {
        let mut signature = self.module.make_signature();
        signature.params.extend(
            [Kind::Int; 2]
                .iter()
                .chain(parameters)
                .map(|&kind| AbiParam::new(clif_type(kind))),
        );
        signature.returns.push(AbiParam::new(clif_type(result)));
        signature
    }

    fn function(&mut self, kernel: &Kernel, id: RoutineId) -> FuncId {
        if let Some(&function) = self.functions.get(&id) {
            return function;
        }
        let signature = self.signature(&kernel.routines[id].parameters, kernel.routines[id].result);
        let function = self
            .module
            .declare_anonymous_function(&signature)
            .expect("no name can clash");
        self.functions.insert(id, function);
        self.pending.push(id);
        function
    }

    pub fn reference(&mut self, kernel: &Kernel, id: RoutineId, caller: &mut Function) -> FuncRef {
        let function = self.function(kernel, id);
        self.far_reference(function, caller)
    }

    /// Functions get their pages one by one, and the stacks of a few threads can put those further
    /// apart than the 2 GB that a relative call spans.
    fn far_reference(&mut self, function: FuncId, caller: &mut Function) -> FuncRef {
        let reference = self.module.declare_func_in_func(function, caller);
        caller.dfg.ext_funcs[reference].colocated = false;
        reference
    }

    pub fn words(&self, table: WordTableId) -> &[u64] {
        &self.words[table]
    }

    /// A function that keeps all registers. It takes four words, the address of a function to
    /// call with them, and the address at which to leave the result. In every calling convention
    /// a function of two words may be handed four.
    pub fn detour(&mut self, caller: &mut Function) -> FuncRef {
        let detour = self.detour.unwrap_or_else(|| self.define_detour());
        self.detour = Some(detour);
        self.far_reference(detour, caller)
    }

    fn define_detour(&mut self) -> FuncId {
        let (mut context, mut scratch) =
            (self.module.make_context(), FunctionBuilderContext::new());
        context.func.signature = Signature::new(CallConv::PreserveAll);
        context.func.signature.params = vec![AbiParam::new(types::I64); 6];
        let mut code = FunctionBuilder::new(&mut context.func, &mut scratch);
        let entry = code.create_block();
        code.append_block_params_for_function_params(entry);
        code.switch_to_block(entry);
        let given = code.block_params(entry).to_vec();
        let signature = code.import_signature(self.signature(&[Kind::Int; 2], Kind::Int));
        let call = code.ins().call_indirect(signature, given[4], &given[..4]);
        let result = code.inst_results(call)[0];
        code.ins()
            .store(MemFlagsData::trusted(), result, given[5], 0);
        code.ins().return_(&[]);
        code.seal_all_blocks();
        code.finalize(self.module.target_config());
        let detour = (self
            .module
            .declare_anonymous_function(&context.func.signature))
        .expect("no name can clash");
        self.module
            .define_function(detour, &mut context)
            .expect("the detour is valid");
        detour
    }

    /// Where the routines' addresses will be, and how many there are.
    pub fn table(&mut self, kernel: &Kernel, id: RoutineTableId) -> (usize, usize) {
        let routines = &kernel.routine_tables[id];
        if !self.tables.contains_key(&id) {
            for &routine in routines {
                assert_eq!(kernel.routines[routine].parameters, [Kind::Int]);
                self.function(kernel, routine);
            }
        }
        let table = self
            .tables
            .entry(id)
            .or_insert_with(|| routines.iter().map(|_| AtomicUsize::new(0)).collect());
        (table.as_ptr() as usize, table.len())
    }

    fn link(
        &mut self,
        kernel: &Kernel,
        entries: &[(RoutineId, usize)],
    ) -> Result<Vec<usize>, String> {
        let functions: Vec<FuncId> = entries
            .iter()
            .map(|&(entry, _)| self.function(kernel, entry))
            .collect();
        let (mut context, mut scratch) =
            (self.module.make_context(), FunctionBuilderContext::new());
        while let Some(id) = self.pending.pop() {
            let budget = entries
                .iter()
                .find(|(entry, _)| *entry == id)
                .map_or(ORDINARY_BUDGET, |entry| entry.1);
            context.func.signature =
                self.signature(&kernel.routines[id].parameters, kernel.routines[id].result);
            let code = FunctionBuilder::new(&mut context.func, &mut scratch);
            Translator::function(code, kernel, self, id, budget)
                .finalize(self.module.target_config());
            self.module
                .define_function(self.functions[&id], &mut context)
                .map_err(|error| format!("{error:?}"))?;
            self.module.clear_context(&mut context);
        }
        self.module
            .finalize_definitions()
            .map_err(|error| error.to_string())?;
        let address = |function: FuncId| self.module.get_finalized_function(function) as usize;
        for (&id, table) in &self.tables {
            for (entry, routine) in table.iter().zip(&kernel.routine_tables[id]) {
                entry.store(address(self.functions[routine]), Ordering::Relaxed);
            }
        }
        Ok(functions.into_iter().map(address).collect())
    }
}

/// Machine code, with everything whose address is in it.
pub struct Native {
    entries: Vec<usize>,
    blank: Vec<u64>,
    /// Behind a lock only so that `Native` can be shared; it is touched again only to be freed.
    linker: Mutex<Option<Linker>>,
}

impl Native {
    /// Each entry takes no parameters, and comes with the number of registers that it may inline.
    pub fn compile(mut kernel: Kernel, entries: &[(RoutineId, usize)]) -> Result<Self, Diagnostic> {
        for routine in entries.iter().map(|entry| &kernel.routines[entry.0]) {
            assert!(routine.parameters.is_empty() && routine.result == Kind::Int);
        }
        assert!(STATUS.index() < kernel.blank.len());
        let failed = |reason| {
            Diagnostic::usage(format!(
                "cannot compile the model for this machine: {reason}"
            ))
        };
        let size = kernel.size_from(entries.iter().map(|entry| entry.0));
        let mut linker =
            Linker::new(size, std::mem::take(&mut kernel.word_tables)).map_err(failed)?;
        let entries = linker.link(&kernel, entries).map_err(failed)?;
        Ok(Self {
            entries,
            blank: kernel.blank,
            linker: Mutex::new(Some(linker)),
        })
    }

    pub fn blank(&self) -> &[u64] {
        &self.blank
    }

    #[allow(unsafe_code)]
    #[inline]
    pub fn enter(&self, entry: usize, host: &mut Host) {
        assert_eq!(host.words.len(), self.blank.len());
        // SAFETY: `link` took the address from a finalised function in the platform's calling
        // convention. It has two pointer parameters and gives an int, as `compile` asserts, and it
        // stays mapped until `drop`.
        let function: unsafe extern "C" fn(*mut u64, *mut Host) -> u64 =
            unsafe { std::mem::transmute(self.entries[entry]) };
        // SAFETY: whatever the kernel, `translate` emits only code that keeps to these rules.
        // - It reaches the state within `blank.len()` words, which are there, as asserted above.
        //   `locate` asserts that of each region, `element` clamps each index to its region, and
        //   `compile` asserts that there is a status word.
        // - It reads tables through `element` too. They are boxes in `self.linker`, so they do not
        //   move, and nothing writes to them after `link`.
        // - It calls only its own routines and the helpers, which are safe code that takes any
        //   words. It hands them `host`, one call at a time, and never looks into it.
        // - It cannot trap: a divisor is at least 1, and a conversion to an int saturates.
        // - Its frames are probed, so a stack that runs out meets its guard.
        // - Nothing unwinds through it, since a panic in an `extern "C"` helper aborts.
        unsafe { function(host.words.as_mut_ptr(), host) };
    }
}

impl Drop for Native {
    #[allow(unsafe_code)]
    fn drop(&mut self) {
        if let Some(linker) = self.linker.get_mut().ok().and_then(Option::take) {
            // SAFETY: the code runs only inside `enter`, which borrows `self`. Its addresses are only
            // in `entries`, in the linker's tables and in the code itself, which all end here.
            unsafe { linker.module.free_memory() }
        }
    }
}
