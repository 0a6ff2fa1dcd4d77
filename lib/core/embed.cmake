# Writes OUTPUT, a C++ file that holds FILES. Each entry is "name=path".
set(entries "")
foreach(entry IN LISTS FILES)
  string(REGEX MATCH "^([^=]+)=(.*)$" ignored "${entry}")
  file(READ "${CMAKE_MATCH_2}" text)
  string(APPEND entries "    {\"${CMAKE_MATCH_1}\", R\"embedded(${text})embedded\"},\n")
endforeach()
file(WRITE "${OUTPUT}" "#include \"core/sources.hpp\"

std::span<const turnstile::EmbeddedFile> turnstile::embedded_files() {
  static const EmbeddedFile files[]{
${entries}  };
  return files;
}
")
