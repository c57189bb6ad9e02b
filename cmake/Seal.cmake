# Links OBJECTS into OUTPUT, where only the exported symbols that match KEEP stay global. See Libraries.cmake.

# Dissolving the COMDAT groups keeps a later link from dropping our copy of a function for the host's.
execute_process(COMMAND ${LD} -r --force-group-allocation -o ${OUTPUT}.whole ${OBJECTS} COMMAND_ERROR_IS_FATAL ANY)

# objcopy cannot make GCC's "unique" symbols local, so they get names of their own.
execute_process(COMMAND ${NM} --defined-only -P ${OUTPUT}.whole OUTPUT_VARIABLE symbols COMMAND_ERROR_IS_FATAL ANY)
string(REGEX MATCHALL "\n[^ \n]+ u " unique "\n${symbols}")
list(TRANSFORM unique REPLACE "\n([^ ]+) u " "\\1 \\1.madmm")
list(JOIN unique "\n" renamed)
file(WRITE ${OUTPUT}.renamed "${renamed}\n")

list(TRANSFORM KEEP PREPEND --keep-global-symbol=)
execute_process(
  COMMAND ${OBJCOPY} --localize-hidden --wildcard ${KEEP} --redefine-syms=${OUTPUT}.renamed ${OUTPUT}.whole ${OUTPUT}
  COMMAND_ERROR_IS_FATAL ANY)
file(REMOVE ${OUTPUT}.whole ${OUTPUT}.renamed)
