# NC line numbers, from data.step or data.step_log, merged into named steps.
name: nc_lines
first_line: null        # as in {facing: 10, drilling: 120}
