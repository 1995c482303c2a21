//! The RTOS of a program, and the sources that are the kernel's own.

use std::collections::BTreeSet;

use sextant_ir::{FileId, FuncId, Loc, Program};

use super::remarks::Remarks;
use super::survey::Survey;

/// Each kernel's name, how the functions start that show a program to use it, and how those start that only its own
/// sources define. An interface comes before the kernels that may be behind it.
const KERNELS: &[(&str, &str, &str)] = &[
    ("CMSIS-RTOS2", "osThreadNew", "osKernelStart osRtx"),
    ("POSIX threads", "pthread_create", ""),
    (
        "FreeRTOS",
        "xTaskCreate vTaskStartScheduler",
        "xPortStartScheduler pxPortInitialiseStack pvPortMalloc vTaskStartScheduler xQueueGenericSend vListInitialise \
         xTimerCreateTimerTask xEventGroupWaitBits xStreamBufferSend",
    ),
    ("ThreadX", "_tx_thread_create _txe_thread_create _tx_initialize_kernel_enter", "_tx_ _txe_"),
    ("Zephyr", "z_impl_k_ z_cstart", "z_impl_k_ z_cstart z_prep_c z_arm_ sys_clock_driver_init sys_clock_elapsed"),
];

pub struct Kernel {
    pub files: BTreeSet<FileId>,
}

fn starts_with_any(name: &str, starts: &str) -> bool {
    starts.split_whitespace().any(|start| name.starts_with(start))
}

impl Kernel {
    pub fn of(program: &Program, survey: &Survey, main: Option<FuncId>, remarks: &mut Remarks) -> Kernel {
        let is_used = |starts: &str| survey.used.iter().any(|id| starts_with_any(&program[*id].name, starts));
        let used: Vec<_> = KERNELS.iter().filter(|own| is_used(own.1)).collect();
        if !used.is_empty() {
            remarks.chosen.push(format!("the RTOS is {}", Vec::from_iter(used.iter().map(|own| own.0)).join(" on ")));
        }
        let defined = program.functions.iter().filter(|own| own.body.is_some() && !own.is_static);
        let marked = defined.filter(|function| used.iter().any(|own| starts_with_any(&function.name, own.2)));
        let mut files: BTreeSet<_> = marked.map(|function| function.loc.file).collect();
        files.retain(|file| main.is_none_or(|main| program[main].loc.file != *file));
        Kernel { files }
    }

    pub fn defines(&self, loc: Loc) -> bool {
        self.files.contains(&loc.file)
    }
}
